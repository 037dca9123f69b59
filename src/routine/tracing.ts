// OpenTelemetry keeps its tracer provider in a global, so each environment has its own or none. One
// that a preload or a module has registered would hold a thread's spans for a timer that never
// fires. Without one, the spans are not even recorded.

const API = Symbol.for('opentelemetry.js.api.1');

interface Provider {
  getDelegate?(): Provider;
  forceFlush?(): Promise<void>;
}

let registry: { trace?: Provider } | undefined;

const providerIn = (found: typeof registry) => found?.trace?.getDelegate?.() ?? found?.trace;

/** Whether the calling thread records spans. */
export const isTracing = (): boolean => providerIn(Reflect.get(globalThis, API)) !== undefined;

/** `onUntraced` is called after a thread that asked OpenTelemetry for something, and had no provider. */
export function watchTracing(onUntraced: () => void): { threadEnds(): void } {
  let wasAsked = false;
  registry = Reflect.get(globalThis, API);
  Reflect.defineProperty(globalThis, API, {
    configurable: true,
    get() {
      wasAsked = true;
      return registry;
    },
    set(value) {
      registry = value;
    },
  });
  return {
    threadEnds() {
      if (wasAsked && !providerIn(registry)) onUntraced();
      wasAsked = false;
    },
  };
}

/** Gives a promise if there is a provider. It never rejects. */
export function flushSpans(): Promise<void> | undefined {
  const provider = providerIn(registry);
  if (!provider?.forceFlush) return undefined;
  const flush = async () => provider.forceFlush?.();
  return flush().catch((error) =>
    process.emitWarning(`A thread's OpenTelemetry spans could not be exported: ${error}`),
  );
}

export function warnOfLostSpans(): void {
  process.emitWarning(
    "A routine uses OpenTelemetry, but its thread has no tracer provider, so its spans are lost. Register the provider in a file that is preloaded with --require or --import, which runs in every thread's environment.",
    { code: 'POSIX_THREADS_UNTRACED' },
  );
}
