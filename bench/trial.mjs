// One measurement, in a process of its own.
import { writeSync } from 'node:fs';
import { worksOf } from './works.mjs';

const [group, index, contender] = process.argv.slice(2);
writeSync(1, String(await (await worksOf(group))[index].contenders[contender]()));
process.exit();
