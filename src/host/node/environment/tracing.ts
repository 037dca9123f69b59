// OpenTelemetry keeps its tracer provider in a global, so each environment has its own or none. One
// that a preload or a module has registered would hold a thread's spans for a timer that never
// fires. Without one, the spans are not even recorded.

import { Flag } from '../../flags.js';

const API = Symbol.for('opentelemetry.js.api.1');

interface Provider {
  getDelegate?(): Provider;
  forceFlush?(): Promise<void>;
}

let registry: { trace?: Provider } | undefined;

const providerIn = (found: typeof registry) => found?.trace?.getDelegate?.() ?? found?.trace;

/** Gives a function for the end of each thread, which flags one that had no provider and wanted it. */
export function watchTracing(flags: Int32Array): () => void {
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
  return () => {
    if (wasAsked && !providerIn(registry)) Atomics.compareExchange(flags, Flag.Untraced, 0, 1);
    wasAsked = false;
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

/** Call in the pool's owner. It warns only if that records spans itself. */
export function warnOfLostSpans(flags: Int32Array): void {
  if (flags[Flag.Untraced] !== 1 || !providerIn(Reflect.get(globalThis, API))) return;
  flags[Flag.Untraced] = 2;
  process.emitWarning(
    "A routine uses OpenTelemetry, but its thread has no tracer provider, so its spans are lost. Register the provider in a file that is preloaded with --require or --import, which runs in every thread's environment.",
    { code: 'POSIX_THREADS_UNTRACED' },
  );
}
