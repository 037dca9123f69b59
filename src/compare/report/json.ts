import type { Comparison } from '../comparison.js';
import { neutralise } from './text.js';

/** JSON.stringify leaves some control characters raw. Escaped, they parse to the same value. */
export const jsonReport = (comparison: Comparison): string =>
  `${JSON.stringify(comparison, null, 2).split('\n').map(neutralise).join('\n')}\n`;
