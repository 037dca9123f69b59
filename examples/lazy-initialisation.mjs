// Whichever thread needs the table first fills it. The others wait until it is complete.
import { load } from 'posix-threads';

const { Thread, Once } = await load(process.argv[2]);

function square({ once, table, n }) {
  once.run(() => {
    console.log('filling the table');
    for (let i = 0; i < table.length; i++) table[i] = i * i;
  });
  return table[n];
}

const shared = { once: new Once(), table: new Int32Array(new SharedArrayBuffer(4 * 1000)) };
const threads = [7, 8, 9].map((n) => Thread.spawn(square, { ...shared, n }));
console.log(threads.map((thread) => thread.join()).join(' '));
