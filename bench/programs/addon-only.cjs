// The least that a package with `exports` and an addon can cost: none of its JavaScript is loaded.
const { dirname } = require('node:path');

const dist = dirname(require.resolve('posix-threads/native'));
const host = `${process.platform}-${process.arch}`;
process.dlopen({ exports: {} }, `${dist}/../prebuilds/${host}/posix_threads.node`);
