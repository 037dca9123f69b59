// State that belongs to one OS thread, which a pooled environment cannot hand on to the next.
import { basename } from 'node:path';
import { Flag } from '../../flags.js';
import type { NativeHooks } from '../../host.js';
import { afterCall, loadWatch, withoutDeprecation } from '../intercept.js';

interface Tls {
  getCACertificates?(type: string): string[];
}

type ConsoleCall = (ifInspected: () => void, always: () => void) => void;

/**
 * Gives a function that says whether an inspector session is connected to this environment, where
 * Node allows it. Node's console is built on this call, and nothing else tells.
 */
function sessionProbe(): () => boolean | undefined {
  const legacy = process as unknown as { binding(name: string): { consoleCall?: ConsoleCall } };
  let consoleCall: ConsoleCall | undefined;
  try {
    ({ consoleCall } = withoutDeprecation(() => legacy.binding('inspector')));
  } catch {
    // The permission model refuses it.
  }
  return () => {
    let isConnected = false;
    consoleCall?.(() => {
      isConnected = true;
    }, Boolean);
    return consoleCall && isConnected;
  };
}

// On Linux the first of these is the calling thread's, and the second the main thread's.
function isReniced(): boolean {
  const { getPriority } = require('node:os') as typeof import('node:os');
  return getPriority() !== getPriority(process.pid);
}

// Node 22 and 24 keep what tls.setDefaultCACertificates() sets in a thread-local variable.
function hasOwnCertificates({ getCACertificates }: Tls): boolean {
  if (!getCACertificates) return false;
  const usual = [...getCACertificates('bundled'), ...getCACertificates('extra')];
  const actual = getCACertificates('default');
  return actual.length !== usual.length || actual.some((pem, index) => pem !== usual[index]);
}

/** Calls back whenever this environment loads an addon other than the library's. */
export function watchAddons(onLoad: (path: string, exports: object) => void): void {
  afterCall(process, 'dlopen', (_, [module, path]) => {
    const { exports } = module as { exports: unknown };
    if (!Object.hasOwn(Object(exports), 'setCallbackHandler'))
      onLoad(String(path), Object(exports));
  });
}

export class ThreadBoundState {
  readonly #hasSession = sessionProbe();
  readonly #hasOs = loadWatch((name) => name === 'NativeModule os');
  readonly #hadSession = this.#hasSession();
  #hasAddon = false;
  #startedProfile = false;
  readonly #hasInspector = loadWatch((name) => name === 'NativeModule inspector');
  readonly #hasTls = loadWatch((name) => name === 'NativeModule tls');

  constructor(
    private readonly native: NativeHooks | undefined,
    private readonly flags: Int32Array,
  ) {
    afterCall(require('node:v8'), 'startCpuProfile', (profile) => {
      this.#startedProfile = true;
      return profile;
    });
  }

  noteAddon(path: string): void {
    this.#hasAddon = true;
    if (!this.native?.noteAddon(path)) return;
    if (Atomics.exchange(this.flags, Flag.WarnedOfAddon, 1) === 1) return;
    process.emitWarning(
      `${basename(path)} keeps thread-local state, and may fail in a pooled thread, whose environment starts and ends on another. Spawn the thread with { isolated: true }.`,
      { code: 'POSIX_THREADS_THREAD_LOCAL_ADDON' },
    );
  }

  get hasLeaked(): boolean {
    if (this.#hasInspector() && this.#hasSession() && !this.#hadSession) return true;
    // Without lending, it is the Worker's own thread that os.setPriority() has changed.
    if (!this.native) return this.#hasOs() && isReniced();
    return this.#hasTls() && hasOwnCertificates(require('node:tls'));
  }

  /** Whether a CPU profile that is running in the process could be this environment's. */
  get mayBeProfiled(): boolean {
    const bySupervisor = Atomics.load(this.flags, Flag.WorkerProfiled) === 1;
    return this.#hasAddon || this.#startedProfile || bySupervisor || this.#hasSession() !== false;
  }
}
