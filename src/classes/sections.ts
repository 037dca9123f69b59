// Every `with…` method uses these helpers to call a function while a guard or a permit is held.
import { RealPromise } from '../host/host.js';
import { checkFunction, isThenable } from '../runtime/arguments.js';
import { checkOptions, flag } from '../runtime/options.js';

/** The option of the `with…` methods that hold a lock alone. */
export interface PoisonOptions {
  /** If the function throws or rejects, later guards have `ownerDied`. Default false. */
  poison?: boolean;
}

/** @internal The operations on a guard or a permit that these helpers need. */
export interface Holding<Hold> {
  release(hold: Hold): void;
  poison?(hold: Hold): void;
  /** Called when a hold that was taken synchronously is going to last across an await. */
  passToTask?(hold: Hold): void;
}

/** @internal Separates `poison` from the options of the wait. */
export function splitPoison<Options extends object>(
  options: (Options & PoisonOptions) | undefined,
  waitOptions: readonly (keyof Options & string)[],
): [poison: boolean, rest: Options | undefined] {
  if (options === undefined) return [false, undefined];
  const { poison = false } = checkOptions(options, [...waitOptions, 'poison']);
  const rest = Object.fromEntries(waitOptions.map((name) => [name, options[name]]));
  return [flag(poison, 'poison'), rest as Options];
}

async function releaseAfter<Hold, T>(
  holding: Holding<Hold>,
  hold: Hold,
  result: PromiseLike<T>,
  poison: boolean,
): Promise<T> {
  try {
    return await result;
  } catch (error) {
    if (poison) holding.poison?.(hold);
    throw error;
  } finally {
    holding.release(hold);
  }
}

/**
 * @internal Holds it until `fn` returns or, if that gives a promise, until the promise settles.
 * `isTasks` says that a task awaited the hold.
 */
export function runHolding<Hold, T>(
  holding: Holding<Hold>,
  hold: Hold,
  fn: (hold: Hold) => T,
  poison = false,
  isTasks = false,
): T {
  let result: T;
  try {
    result = fn(hold);
    if (isThenable(result)) {
      if (!isTasks) holding.passToTask?.(hold);
      return releaseAfter(holding, hold, result, poison) as T;
    }
  } catch (error) {
    if (poison) holding.poison?.(hold);
    holding.release(hold);
    throw error;
  }
  holding.release(hold);
  return result;
}

/** @internal The same once `acquire` has resolved, with every failure a rejection. */
export function awaitHolding<Hold, T>(
  holding: Holding<Hold>,
  acquire: () => [hold: Promise<Hold>, poison?: boolean],
  fn: (hold: Hold) => T,
): Promise<Awaited<T>> {
  // An async function would keep its whole frame alive for each waiting task.
  try {
    checkFunction(fn, 'fn');
    const [pending, poison] = acquire();
    return pending.then(section(holding, fn, poison)) as Promise<Awaited<T>>;
  } catch (error) {
    return RealPromise.reject(error);
  }
}

const section =
  <Hold, T>(holding: Holding<Hold>, fn: (hold: Hold) => T, poison?: boolean) =>
  (hold: Hold): T =>
    runHolding(holding, hold, fn, poison, true);
