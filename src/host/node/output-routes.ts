// The owner's half of threads' output: see environment/stdio.ts.
import { isMainThread } from 'node:worker_threads';
import { Flag, Route } from '../flags.js';
import { HAS_NODE_INTERNALS } from './engine.js';

// A Worker cannot see the main thread's streams, so there it is pm2's own variables that tell.
const isWorkerInPm2Cluster =
  HAS_NODE_INTERNALS && !isMainThread && process.env.exec_mode === 'cluster_mode';

function routeOf(stream: NodeJS.WriteStream): Route {
  // In other runtimes a stream may have a `write` of its own from the start.
  const isReplaced = HAS_NODE_INTERNALS && stream.write !== Object.getPrototypeOf(stream).write;
  if (isWorkerInPm2Cluster || isReplaced) return Route.ThroughOwner;
  const isHeard =
    !isMainThread || stream.listenerCount('error') + process.listenerCount('uncaughtException') > 0;
  return isHeard ? Route.Direct : Route.DirectOrFatal;
}

export function routeOutput(flags: Int32Array, flush: () => void): () => void {
  let flushesAtExit = false;
  function publish(flag: Flag, route: Route): void {
    if (flags[flag] === route) return;
    Atomics.store(flags, flag, route);
    if (route !== Route.ThroughOwner || flushesAtExit) return;
    flushesAtExit = true;
    process.on('exit', flush);
  }
  return () => {
    publish(Flag.Stdout, routeOf(process.stdout));
    publish(Flag.Stderr, routeOf(process.stderr));
  };
}

/** The first byte is the descriptor. */
export function writeOutput(bytes: Uint8Array): void {
  (bytes[0] === Flag.Stdout ? process.stdout : process.stderr).write(bytes.subarray(1));
}
