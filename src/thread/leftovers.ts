import { AsyncResource } from 'node:async_hooks';

type Timer = NodeJS.Timeout & { _destroyed: boolean };

const HANDLE_BINDINGS = /^Internal Binding (tcp|udp|pipe|process|fs_event)_wrap$/;
const HANDLE_TYPES = ['tcp', 'udp', 'pipe', 'process', 'fs_event', 'fs_poll'];

// Ids count up, so two of them show whether any timer, request or handle was made in between.
const nextAsyncId = () =>
  new AsyncResource('posix-threads', { requireManualDestroy: true }).asyncId();

// The diagnostic report is slow, but nothing else lists handles that are unreferenced.
function countHandles(): number {
  const loaded = (process as unknown as { moduleLoadList: string[] }).moduleLoadList;
  if (!loaded.some((name) => HANDLE_BINDINGS.test(name))) return 0;
  Object.assign(process.report, { excludeNetwork: true });
  const { libuv } = process.report.getReport() as { libuv: { type: string }[] };
  return libuv.filter(({ type }) => HANDLE_TYPES.includes(type)).length;
}

/** Finds timers and handles that a thread leaves behind, which would run on the next thread. */
export class Leftovers {
  readonly #unreferenced = new Set<Timer>();
  #resources = 0;
  #handles = 0;
  #firstId = 0;

  /** `ownResources` is how many async resources each thread costs before its routine makes any. */
  constructor(private readonly ownResources: number) {
    const sample = setTimeout(() => {});
    clearTimeout(sample);
    const prototype: Timer = Object.getPrototypeOf(sample);
    const { unref } = prototype;
    const unreferenced = this.#unreferenced;
    let pruneAt = 1024;
    prototype.unref = function (this: Timer) {
      if (unreferenced.add(this).size >= pruneAt) {
        for (const timer of unreferenced) if (timer._destroyed) unreferenced.delete(timer);
        pruneAt = 1024 + 2 * unreferenced.size;
      }
      return unref.call(this) as Timer;
    };
  }

  threadBegins(isFirst: boolean): void {
    if (isFirst) {
      this.#resources = process.getActiveResourcesInfo().length;
      this.#handles = countHandles();
    }
    this.#firstId = nextAsyncId();
  }

  get any(): boolean {
    if (nextAsyncId() - this.#firstId <= 1 + this.ownResources) return false;
    const timers = [...this.#unreferenced].some((timer) => !timer._destroyed);
    this.#unreferenced.clear();
    return (
      timers ||
      process.getActiveResourcesInfo().length > this.#resources ||
      countHandles() > this.#handles
    );
  }
}
