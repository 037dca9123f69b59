import { readdirSync } from 'node:fs';
import { finish, openPool } from './open-pool.mjs';

const [kind, from, to] = process.argv.slice(2);
const run = await openPool(kind, 'compress-file.mjs');
await Promise.all(readdirSync(from).map((file) => run({ from, to, file })));
finish();
