import { isDeepStrictEqual } from 'node:util';
import type { Expectation, Outcome } from './scenario.js';

/** How one scenario ended on one backend. */
export interface Result {
  readonly status: 'returned' | 'threw' | 'hung' | 'crashed' | 'skipped';
  readonly outcome?: Outcome;
  /** Why there is no outcome. */
  readonly reason?: string;
  /** One of the answers came from the library's own guard, and not from the host. */
  readonly guarded?: true;
}

export const VERDICTS = ['conforms', 'unsupported', 'violates', 'unspecified'] as const;
export type Verdict = (typeof VERDICTS)[number];

/** A scenario that was skipped has no verdict. */
export function verdictOf(expected: Expectation, result: Result): Verdict | undefined {
  if (result.status === 'skipped') return undefined;
  const isAmong = (outcomes: readonly Outcome[] = []) =>
    outcomes.some((outcome) => isDeepStrictEqual(outcome, result.outcome));
  if (isAmong(expected.unsupported)) return 'unsupported';
  if (typeof expected.allows === 'string') return 'unspecified';
  return isAmong(expected.allows) ? 'conforms' : 'violates';
}

export const areSame = (first: Result, second: Result): boolean =>
  first.status === second.status &&
  isDeepStrictEqual(first.outcome, second.outcome) &&
  (first.status !== 'threw' || first.reason === second.reason);
