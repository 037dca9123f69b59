import { URL, URLSearchParams } from 'node:url';
import { inspect, types } from 'node:util';
import type { ValueHost } from '../host.js';
import { syntaxErrorIn } from './loading/compilers/syntax.js';

const NAMED_KEYS_ONLY = { maxArrayLength: 0, depth: 0, customInspect: false };

export const values: ValueHost = {
  brands: types,
  isExotic: (value) =>
    types.isArgumentsObject(value) ||
    types.isGeneratorObject(value) ||
    types.isMapIterator(value) ||
    types.isSetIterator(value),
  isOpaque: (value) => types.isKeyObject(value) || types.isCryptoKey(value),
  clonesInstancesOf: (prototype) =>
    Object.getOwnPropertySymbols(prototype).some((key) =>
      key.description?.startsWith('messaging_'),
    ),
  // Only inspect lists an array's other keys without making a string of every index.
  hasOnlyElements: (array) =>
    inspect(array, NAMED_KEYS_ONLY) === `[ ... ${array.length} more items ]`,
  isBuffer: Buffer.isBuffer,
  URL,
  URLSearchParams,
  inspect,
  syntaxErrorIn,
};
