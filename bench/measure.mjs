// What the contenders share. Each gives nanoseconds for one operation, unless its work says otherwise.
import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { RELEASE, releasedFile } from '../scripts/released.mjs';

export * from './timing.mjs';

export const BACKENDS = ['native', 'wasm'];
export const require = createRequire(import.meta.url);
export const built = (name) => fileURLToPath(new URL(`../build/bench/${name}`, import.meta.url));
export const ours = (backend) => require(`../dist/${backend}.js`);
export const released = (backend) => require(releasedFile(`dist/${backend}.js`));
export const words = (count) => new Int32Array(new SharedArrayBuffer(4 * count));
export const inC = (work, threads, total) =>
  Number(execFileSync(built('plain'), [work, threads, total]));

/** A contender for each backend. */
export const onBoth = (label, measure) =>
  Object.fromEntries(
    BACKENDS.map((backend) => [`${backend}${label}`, () => measure(ours(backend))]),
  );

/** The same in a release. */
export const onBothReleased = (label, measure) =>
  Object.fromEntries(
    BACKENDS.map((backend) => [`${backend}${label}, ${RELEASE}`, () => measure(released(backend))]),
  );

/** Targets. Each compares two medians of one run. */
export const atMost = (contender, factor, other) => ({ contender, other, most: factor });
export const nearReleased = (contender, factor) =>
  atMost(contender, factor, `${contender}, ${RELEASE}`);
export const fasterBy = (contender, factor, other) => ({
  contender,
  other,
  most: 1 / factor,
  faster: factor,
});
export const below = (contender, limit) => ({ contender, most: limit });
