/** The global that holds this thread's promise of `pt`, for every bundle that has a `load`. */
export const LOADED: unique symbol = Symbol.for('posix-threads.loaded');
