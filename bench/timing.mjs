// Timing a piece of work, on Node or in a browser.
export const now = globalThis.process
  ? () => Number(process.hrtime.bigint())
  : () => performance.now() * 1e6;

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export const percentile = (values, rank) =>
  values.toSorted((a, b) => a - b)[Math.ceil((values.length * rank) / 100) - 1];

/** `batch(count)` does the work `count` times, and gives the count that it reached. */
export async function perOperation(count, batch, { warmUps = 3, batches = 7 } = {}) {
  const times = [];
  for (let round = 0; round < warmUps + batches; round++) {
    const began = now();
    const reached = await batch(count);
    if (reached !== count) throw new Error(`A batch of ${count} reached ${reached}`);
    times.push((now() - began) / count);
  }
  return median(times.slice(warmUps));
}

/** A batch of steps, one after another. Each is given the count, and adds one to it. */
export const awaited = (step) => async (count) => {
  let n = 0;
  while (n < count) n = await step(n);
  return n;
};

/** `pair()` gives whether it worked. */
export const repeated = (pair, count = 1_000_000) =>
  perOperation(count, (total) => {
    let done = 0;
    for (let round = 0; round < total; round++) if (pair()) done++;
    return done;
  });
