import { readdirSync, readlinkSync } from 'node:fs';

/** Blocks until the condition on `Thread.stats()` holds. If it never does, the watchdog tells. */
export function untilStats(Thread, condition) {
  while (!condition(Thread.stats())) Thread.sleep(1);
}

export const untilDrained = (Thread) => untilStats(Thread, ({ draining }) => draining === 0);

/** How many of this process's descriptors are open on the file. */
export const descriptorsOf = (file) =>
  readdirSync('/proc/self/fd').filter((descriptor) => {
    try {
      return readlinkSync(`/proc/self/fd/${descriptor}`) === file;
    } catch {
      return false; // it has just been closed
    }
  }).length;
