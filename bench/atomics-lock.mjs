// The lock that people write by hand: 0 is free, 1 is held, 2 is held with waiters.
export function lock(state) {
  if (Atomics.compareExchange(state, 0, 0, 1) === 0) return;
  while (Atomics.exchange(state, 0, 2) !== 0) Atomics.wait(state, 0, 2);
}

export function unlock(state) {
  if (Atomics.exchange(state, 0, 0) === 2) Atomics.notify(state, 0, 1);
}

/** A condition variable on the second word. */
export function wait(state) {
  const seen = Atomics.load(state, 1);
  unlock(state);
  Atomics.wait(state, 1, seen);
  lock(state);
}

export function signal(state) {
  Atomics.add(state, 1, 1);
  Atomics.notify(state, 1, 1);
}
