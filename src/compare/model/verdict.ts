import { isDeepStrictEqual } from 'node:util';
import type { BackendName } from '../../backend/backend.js';
import type { Expectation, Outcome } from './scenario.js';

export type Json = null | boolean | number | string | readonly Json[] | { [key: string]: Json };

/** Where something runs. A user's own scenarios do not run in a browser. */
export type Side = BackendName | 'browser';

export const STATUSES = ['returned', 'threw', 'hung', 'crashed', 'skipped', 'unbuildable'] as const;

export type ProgramOutcome = { readonly exitCode: number; readonly stdout: string };

export const COULD_PRINT = Symbol();

/** How one scenario ended on one backend. */
export interface Result {
  readonly status: (typeof STATUSES)[number];
  readonly outcome?: Json;
  /** Identifies the value, where `outcome` is cut short or has text for what JSON cannot hold. */
  readonly digest?: string;
  /** Why there is no outcome. */
  readonly reason?: string;
  /** One of the results came from the library's own checks, and not from the host. */
  readonly guarded?: true;
  /** What else the library did in the host's place, so that plain C may behave otherwise. */
  readonly library?: string;
  /** What a program printed before it hung or crashed. */
  readonly stdout?: string;
  /** The end of a program's standard error, which does not count towards `same`. */
  readonly stderr?: string;
  readonly measured?: Measured;
  /** Whether a program's runs differ from this output only by their noise. It is not in the JSON. */
  readonly [COULD_PRINT]?: (stdout: string) => boolean;
}

/** The most that any run of a program used, in bytes, and its quickest time. */
export interface Measured {
  /** With `main`. */
  readonly peakThreads: number;
  readonly deepestStack: number;
  readonly peakMemory: number;
  readonly milliseconds: number;
}

export const VERDICTS = ['conforms', 'unsupported', 'violates', 'unspecified'] as const;
export type Verdict = (typeof VERDICTS)[number];

export const libraryAnswered = ({ guarded, library }: Result): boolean =>
  Boolean(guarded ?? library);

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
  first.digest === second.digest &&
  (first.status !== 'crashed' || first.stdout === second.stdout) &&
  (first.status !== 'threw' || first.reason === second.reason);
