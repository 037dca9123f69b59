import { loadNow } from './load.js';

export { PthreadError } from './backend/error.js';

/** The members of the wasm backend, loaded at once. */
export const { backend, capabilities, posix } = loadNow('wasm');
