// Objects whose prototype or properties belie their brand.
import { runInNewContext, runInThisContext } from 'node:vm';
import fc from 'fast-check';

const BRANDS = [
  ...['({})', '[1, 1]', '[1, , 3]', 'Array(200).fill(1)', 'new Map([[1, 2]])', 'new Set([1])'],
  ...['new Date(5)', '/a/g', 'Object(1)', 'Object("ab")', 'new Uint8Array([1, 2]).buffer'],
  ...['new Float32Array([1, 2, 3]).subarray(1)', 'new DataView(new ArrayBuffer(4), 1)'],
  ...['new SharedArrayBuffer(2)', 'new Uint8Array(new ArrayBuffer(2, { maxByteLength: 4 }))'],
  ...[
    'Promise.resolve()',
    'new WeakMap()',
    'new WeakSet()',
    '(function () { return arguments })(1)',
  ],
];
// Only cloning knows these for sure, and it is not asked about an object that looks plain.
const RARE_BRANDS = [
  'new WeakRef({})',
  'new Intl.Collator()',
  '[].values()',
  '(function* () {})()',
  'Object(1n)',
];

const PROTOTYPES = {
  own: (value) => Object.getPrototypeOf(value),
  subclass: (value) => Object.create(Object.getPrototypeOf(value)),
  plain: () => Object.prototype,
  none: () => null,
  instance: () => class {}.prototype,
  map: () => Map.prototype,
  array: () => Array.prototype,
  promise: () => Promise.prototype,
  date: () => Date.prototype,
};

const define = (value, key, field, enumerable = false) =>
  Reflect.defineProperty(value, key, { value: field, enumerable, configurable: true });

const CHANGES = {
  field: (value) => define(value, 'id', 1, true),
  hiddenIndex: (value) => Array.isArray(value) && define(value, 0, 1),
  tag: (value) => define(value, Symbol.toStringTag, 'Map'),
  plainTag: (value) => define(value, Symbol.toStringTag, 'Object'),
  sizes: (value) => ['byteLength', 'byteOffset', 'buffer'].map((key) => define(value, key, 0)),
};

export function build({ brand, prototype, changes, isForeign, inner }) {
  const value = (isForeign ? runInNewContext : runInThisContext)(brand);
  for (const change of changes) CHANGES[change](value);
  if (inner) define(value, 'inner', build(inner), true);
  return Object.setPrototypeOf(value, PROTOTYPES[prototype](value));
}

const PAIRS = [
  ...BRANDS.flatMap((brand) => Object.keys(PROTOTYPES).map((prototype) => ({ brand, prototype }))),
  ...RARE_BRANDS.flatMap((brand) => ['own', 'subclass'].map((prototype) => ({ brand, prototype }))),
];

export const EVERY_SHAPE = PAIRS.flatMap((pair) =>
  [[], ['field'], ['field', 'hiddenIndex']].map((changes) => ({ ...pair, changes })),
);

export const { shapes } = fc.letrec((tie) => ({
  shapes: fc
    .record({
      pair: fc.constantFrom(...PAIRS),
      changes: fc.subarray(Object.keys(CHANGES)),
      isForeign: fc.boolean(),
      inner: fc.option(tie('shapes'), { freq: 2, maxDepth: 3 }),
    })
    .map(({ pair, ...rest }) => ({ ...pair, ...rest })),
}));
