// Four threads sieve a quarter each of one SharedArrayBuffer.
import { load } from 'posix-threads';

const { Thread } = await load(process.argv[2]);

function sieve({ composite, from, to }) {
  for (let factor = 2; factor * factor < to; factor++) {
    const first = Math.max(factor, Math.ceil(from / factor)) * factor;
    for (let multiple = first; multiple < to; multiple += factor) composite[multiple] = 1;
  }
}

const composite = new Uint8Array(new SharedArrayBuffer(1_000_000));
const share = composite.length / 4;
const threads = [0, 1, 2, 3].map((part) =>
  Thread.spawn(sieve, { composite, from: part * share, to: (part + 1) * share }),
);
for (const thread of threads) thread.join();

console.log(`primes below a million: ${composite.subarray(2).filter((mark) => !mark).length}`);
