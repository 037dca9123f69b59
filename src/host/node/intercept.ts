// These helpers observe Node's own functions. They are used only inside the library's Workers.

type Callable = (...args: unknown[]) => unknown;

/** Passes each result of a method through `after`. A method that this Node lacks is left alone. */
export function afterCall<Result>(
  owner: object | undefined,
  name: string,
  after: (result: Result, args: unknown[], self: unknown) => unknown,
): void {
  const method: Callable | undefined = owner && Reflect.get(owner, name);
  if (!owner || !method) return;
  const apply = (target: Callable, self: unknown, args: unknown[]) =>
    after(Reflect.apply(target, self, args) as Result, args, self);
  // A proxy keeps the function's name and length.
  Reflect.defineProperty(owner, name, {
    value: new Proxy(method, { apply }),
    writable: true,
    configurable: true,
  });
}

/**
 * Gives a global such as `Atomics`. If --frozen-intrinsics has frozen it, it is first replaced by
 * an object that inherits from it and can be patched.
 */
export function unfrozenGlobal(name: string): object | undefined {
  const found: object | undefined = Reflect.get(globalThis, name);
  if (found && Object.isFrozen(found)) Reflect.set(globalThis, name, Object.create(found));
  return Reflect.get(globalThis, name);
}

/** Calls a deprecated API that has no replacement, without --pending-deprecation's warning. */
export function withoutDeprecation<T>(call: () => T): T {
  const { noDeprecation } = process;
  Reflect.set(process, 'noDeprecation', true);
  try {
    return call();
  } finally {
    Reflect.set(process, 'noDeprecation', noDeprecation);
  }
}

/** Gives a quick test of whether this environment has loaded a matching module or binding of Node's. */
export function loadWatch(matches: (name: string) => boolean): () => boolean {
  const { moduleLoadList } = process as unknown as { moduleLoadList: string[] };
  let seen = 0;
  let found = false;
  return () => {
    for (; !found && seen < moduleLoadList.length; seen++) found = matches(moduleLoadList[seen]);
    return found;
  };
}
