// The way in to deadlock detection. A program whose waits are all short never loads the rest.
import { host } from '#host/basics.js';

type Detection = typeof import('./detection.js');
let loadDetection: () => Detection;
let loaded: Detection | undefined;
let hasWarned = false;

// A process that is out of descriptors, or has dropped its privileges, may be unable to load the
// rest. Its waits must work all the same.
const WITHOUT_DETECTION: Detection = {
  waitWatched: (_, wait) => wait.resume(Infinity),
  timeoutError: (runtime, { syscall, holder }) =>
    Object.assign(runtime.error('ETIMEDOUT', syscall), holder && { holder }),
  stalledTaskError: (runtime, [{ syscall }]) => runtime.error('EDEADLK', syscall),
  watchTasks() {},
};

export function loadDetectionWith(loader: () => Detection): void {
  loadDetection = loader;
}

export function detection(): Detection {
  try {
    loaded ??= loadDetection();
    return loaded;
  } catch (error) {
    const warning = `Deadlock detection could not load, so a deadlock may hang: ${(error as Error).message}`;
    if (!hasWarned) host.warn(warning, 'POSIX_THREADS_NO_DETECTION');
    hasWarned = true;
    return WITHOUT_DETECTION;
  }
}

/** How long a blocking wait lasts before it is watched. A timed one is published before it ends. */
export const patienceFor = (timeout: number): number => Math.min(30, Math.max(5, timeout / 2));
