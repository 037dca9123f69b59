import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';

/** Gives a function that runs the module's default export, on a pool with a thread for each CPU. */
export async function openPool(kind, file) {
  const filename = fileURLToPath(new URL(file, import.meta.url));
  const size = availableParallelism();
  if (kind === 'piscina' || kind === 'tinypool') {
    const { Piscina, Tinypool } = await import(kind);
    const pool = new (Piscina ?? Tinypool)({ filename, minThreads: size, maxThreads: size });
    return (arg) => pool.run(arg);
  }
  const { ThreadPool } = await import(`posix-threads/${kind}`);
  const [pool, routine] = [new ThreadPool({ size }), { module: filename, export: 'default' }];
  return (arg) => pool.run(routine, arg);
}

/** Prints the peak resident memory in KiB, and exits with no time spent on closing the pool. */
export function finish() {
  // Unlike maxRSS, this does not count the parent's memory from before the exec.
  const [, peak] = /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'));
  process.stdout.write(peak, () => process.exit());
}
