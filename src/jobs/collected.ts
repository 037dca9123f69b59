import { RealPromise } from '../host/host.js';

interface Closable {
  close(): unknown;
}

// Node 26 calls this even in an environment that has been stopped, where it runs no microtask.
// Closing throws if the owner's thread has ended, and that has stopped everything already.
const registry = new FinalizationRegistry<Closable>((closable) => {
  RealPromise.resolve()
    .then(() => closable.close())
    .catch(() => {});
});

export const closeWhenCollected = (owner: object, closable: Closable): void =>
  registry.register(owner, closable);
