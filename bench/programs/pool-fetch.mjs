import assert from 'node:assert/strict';
import { finish, openPool } from './open-pool.mjs';

const [kind, origin, count] = process.argv.slice(2);
const run = await openPool(kind, 'fetch-text.mjs');
const paths = Array.from({ length: Number(count) }, (_, n) => `/${n}`);
assert.deepEqual(await Promise.all(paths.map((path) => run(origin + path))), paths);
finish();
