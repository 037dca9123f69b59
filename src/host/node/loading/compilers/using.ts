// What a `using` declaration does, for compilers that turn it into calls.
import { RealPromise } from '../../../host.js';

interface Resource {
  value: unknown;
  dispose: ((this: unknown) => unknown) | undefined;
  isAsync: boolean;
}

export function track<T>(stack: Resource[], value: T, isAsync = false): T {
  const resource = value as Partial<Disposable & AsyncDisposable> | null | undefined;
  const dispose =
    (isAsync ? resource?.[Symbol.asyncDispose] : undefined) ?? resource?.[Symbol.dispose];
  if (resource != null && typeof dispose !== 'function')
    throw new TypeError('Object is not disposable');
  if (dispose || isAsync) stack.push({ value, dispose, isAsync });
  return value;
}

export function disposeAll(
  stack: Resource[],
  error: unknown,
  failed: boolean,
): Promise<unknown> | undefined {
  const worse = (later: unknown) =>
    failed
      ? Object.assign(new Error('An error was suppressed during disposal'), {
          name: 'SuppressedError',
          error: later,
          suppressed: error,
        })
      : later;
  const next = stack.pop();
  if (!next && failed) throw error;
  if (!next) return undefined;
  let result: unknown;
  try {
    result = next.dispose?.call(next.value);
  } catch (later) {
    return disposeAll(stack, worse(later), true);
  }
  if (!next.isAsync) return disposeAll(stack, error, failed);
  return RealPromise.resolve(result).then(
    () => disposeAll(stack, error, failed),
    (later) => disposeAll(stack, worse(later), true),
  );
}

export interface Scope {
  stack: Resource[];
  error: unknown;
  hasError: boolean;
}
