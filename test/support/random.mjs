/** A small seeded generator of numbers in [0, 1). */
export function seeded(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

/** Parameters for fast-check: quick and seeded, unless the environment asks for more. */
export const RUNS = {
  seed: Number(process.env.PT_SEED ?? 1),
  numRuns: Number(process.env.PT_RUNS ?? 100),
};
