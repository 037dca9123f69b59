// The words that reports use for the parts of a row.
import type { Cell, Comparison, Row, Summary } from '../comparison.js';
import type { Outcome } from '../scenario.js';

const outcomePhrase = (outcome?: Outcome): string =>
  Array.isArray(outcome) ? outcome.join(', ') : String(outcome);

/** One phrase for each alternative. */
export function allowedPhrases({ allows, recommends }: Row): string[] {
  if (typeof allows !== 'string')
    return allows.map((outcome, index) => `${index ? 'or ' : ''}${outcomePhrase(outcome)}`);
  return recommends === undefined
    ? [allows]
    : [`${allows};`, `advises ${outcomePhrase(recommends)}`];
}

export const resultPhrase = ({ status, outcome, reason }: Cell): string =>
  status === 'returned' ? outcomePhrase(outcome) : `${status}: ${reason}`;

export function versionPhrases({
  libc,
  emscripten,
  node,
  kernel,
}: Comparison['versions']): string[] {
  const [native, wasm] = [libc, emscripten].map((version) => version ?? 'not loaded');
  return [`native: ${native}; wasm: ${wasm}`, `Node ${node} on ${kernel}`];
}

export function summaryPhrase({ total, different, same, uncompared }: Summary): string {
  const counts = `${different} different, ${same} the same`;
  const rest = uncompared ? `, ${uncompared} not compared` : '';
  return `${total} scenario${total === 1 ? '' : 's'}: ${counts}${rest}`;
}
