// What `compare` adds to a C program by watching its threads. The program times itself.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { atMost, BACKENDS, built, require } from '../measure.mjs';

const TOTAL = 250_000;
const { ON_NODE } = require('../dist/compare/programs/execute.js');
const HOST = require.resolve('../dist/compare/programs/wasm-host.js');
const TABLE = built('table');

const timeOf =
  ([command, ...args], threads, env) =>
  () =>
    Number(execFileSync(command, [...args, threads, TOTAL], { env: { ...process.env, ...env } }));

const locking = (title, threads) => ({
  title,
  contenders: {
    native: timeOf([built('locking')], threads),
    'native, watched': () => {
      // The watcher expects a table of zeros.
      rmSync(TABLE, { force: true });
      const env = { LD_PRELOAD: built('watch.so'), POSIX_THREADS_WATCH: TABLE };
      return timeOf([built('locking')], threads, env)();
    },
    wasm: timeOf([...ON_NODE, built('locking.js')], threads),
    'wasm, watched': timeOf(
      [...ON_NODE, HOST, TABLE, built('locking-watched.js'), 'locking'],
      threads,
    ),
  },
  targets: BACKENDS.map((backend) => atMost(`${backend}, watched`, 1.25, backend)),
});

export default [
  locking('A C program that compare watches: a lock round a little work, uncontended', 1),
  locking('A C program that compare watches: a lock round a little work, 4 threads', 4),
];
