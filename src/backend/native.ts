import type { Backend, StepHandler } from './backend.js';
import { packageFile } from './files.js';
import type { Shim } from './shim.generated.js';

interface Addon
  extends Shim,
    Pick<Backend, 'setWatchHandler' | 'watch' | 'unwatch' | 'abandonMutex' | 'regionBuffer'> {
  readonly out: ArrayBuffer;
  readonly bytes: ArrayBuffer;
  setStepHandler(handler: StepHandler): void;
  keepLoopAlive(alive: number): void;
  park(pool: number): void;
  wakeLoop(): void;
}

const TESTED_NODE_MAJORS = [20];

function threadWarning(): string | undefined {
  if (TESTED_NODE_MAJORS.includes(Number.parseInt(process.versions.node, 10))) return undefined;
  return `Native threads rest on V8's locking API, and were tested on Node ${TESTED_NODE_MAJORS.join(', ')}, not on ${process.version}. Locks do not depend on it.`;
}

export function openNative(): Backend {
  const path = packageFile(
    `prebuilds/${process.platform}-${process.arch}/posix_threads.node`,
    'Build it with `npm run setup`.',
  );
  const module = { exports: {} as Addon };
  process.dlopen(module, path);
  const addon = module.exports;
  return {
    name: 'native',
    // A spread object keeps V8's fast properties, which one built key by key loses.
    shim: { ...addon },
    out: new Float64Array(addon.out),
    bytes: new Uint8Array(addon.bytes),
    spansWorkers: true,
    resourcesPerThread: 0,
    setStepHandler: addon.setStepHandler,
    setWatchHandler: addon.setWatchHandler,
    watch: addon.watch,
    unwatch: addon.unwatch,
    keepLoopAlive: (alive) => addon.keepLoopAlive(Number(alive)),
    abandonMutex: addon.abandonMutex,
    regionBuffer: addon.regionBuffer,
    threadWarning,
    reserveEnvironment: () => ({ inheritance: undefined, reclaim() {} }),
    serve: addon.park,
    routineDone: addon.wakeLoop,
  };
}
