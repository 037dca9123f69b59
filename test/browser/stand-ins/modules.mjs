// What the tests import from Node and from the library's inner modules, which a browser cannot load.
import { load } from '../../../dist/browser.mjs';

const { nodeOnly, moduleNamed } = globalThis.testRun;

const inside = (handle) => handle[Symbol.for('posix-threads.handle')];

async function loadedRuntime() {
  const mutex = new (await load()).Mutex();
  const { runtime } = inside(mutex).type;
  mutex.dispose();
  return runtime;
}

const INNER_MODULES = {
  'dist/runtime/handle.js': () => ({
    idOf: (handle) => inside(handle).id,
    typeOf: (handle) => inside(handle).type,
  }),
  async 'dist/load.js'() {
    const runtime = await loadedRuntime();
    return { runtimeOf: () => runtime };
  },
};

export const standIn = async (name) =>
  name in INNER_MODULES ? nodeOnly(name, await INNER_MODULES[name]()) : moduleNamed(name);
