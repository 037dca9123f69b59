// A thread may load several copies of the library. A test runner loads one for each file, and two
// packages may each depend on their own. Identical copies use one table of objects, so whatever
// exists once for a table and a thread is kept where all of them find it.
//
// Each copy keeps its own classes, so that its errors and promises belong to its own realm, and it
// can be collected. runtime/handle.ts says how they accept each other's handles.
import type { Host } from './host.js';

/** The newest value of this name that `fits`. If there is none, it adds the one that `make` gives. */
export function sharedValue<Value>(
  { sharedByCopies }: Host,
  name: string,
  fits: (value: Value) => boolean,
  make: () => Value,
): Value {
  const key = Symbol.for(`posix-threads.shared-${name}`);
  if (!(key in sharedByCopies)) Reflect.defineProperty(sharedByCopies, key, { value: [] });
  const list: Value[] = Reflect.get(sharedByCopies, key) ?? [];
  return list.findLast(fits) ?? list[list.push(make()) - 1];
}
