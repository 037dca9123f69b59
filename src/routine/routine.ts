/**
 * A routine's second argument, which is a `Pthreads`. That type contains `Thread`, which takes
 * routines, so api.ts fills this one in.
 */
// biome-ignore lint/suspicious/noEmptyInterface: only an interface can be filled in
export interface RoutineApi {}

/** A routine in a module: ESM or CommonJS, its default export unless named. */
export interface ModuleRoutine {
  /** A URL, a path (relative to the working directory), or the name of a package. */
  module: URL | string;
  /** The name of the export. */
  export?: string;
}

/**
 * A routine as a function. Unless it comes from `defineRoutine`, it is copied as source, so it can
 * use nothing from its scope.
 */
export type FunctionRoutine<Argument, Result> = (argument: Argument, pt: RoutineApi) => Result;

/** What runs on another thread. */
export type Routine<Argument = unknown, Result = unknown> =
  FunctionRoutine<Argument, Result> | ModuleRoutine;

/** The result of a cancelled thread. */
export const CANCELED: unique symbol = Symbol.for('posix-threads.canceled');

/** @internal Marks a routine of the library's own. Its value names a registered symbol of `pt`. */
export const BUILT_IN: unique symbol = Symbol.for('posix-threads.built-in');
