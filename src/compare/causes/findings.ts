// Puts differences down to causes.
import type { Result } from '../model/verdict.js';
import { isOlderThan } from '../programs/emscripten.js';
import { type Cause, DANGERS, type Danger } from './cause.js';
import { LIMITS } from './limits.js';
import { REFUSALS } from './refusals.js';
import { SILENT } from './silent.js';

export interface Finding extends Pick<Cause, 'id' | 'title' | 'native' | 'wasm' | 'advice'> {
  readonly danger: Danger;
  /** The ids of the scenarios that showed it, or of the programs that call what it touches. */
  readonly scenarios: readonly string[];
}

const UNKNOWN: Cause = {
  id: 'unknown',
  title: 'Differences with no known cause',
  native: 'see each row',
  wasm: 'see each row',
  advice: 'Read these rows with --filter ID.',
};

export const CAUSES: Record<Danger, readonly Cause[]> = {
  silent: SILENT,
  unknown: [UNKNOWN],
  limit: LIMITS,
  refused: REFUSALS,
};
const ALL = DANGERS.flatMap((danger) => CAUSES[danger].map((cause) => ({ ...cause, danger })));

export function causeOf({ id, wasm: { status, outcome } }: { id: string; wasm: Result }): string {
  const seen = `${id} => ${status === 'returned' ? [outcome].flat().join(', ') : status}`;
  return (ALL.find(({ evidence }) => evidence?.some((sign) => sign.test(seen))) ?? UNKNOWN).id;
}

const isGone = ({ goneIn }: Cause, emscripten?: string): boolean =>
  !!goneIn && isOlderThan(emscripten, goneIn) === false;

export const causesTouching = (functions: Iterable<string>, emscripten?: string): string[] =>
  ALL.filter(
    (cause) =>
      !isGone(cause, emscripten) && [...functions].some((name) => cause.functions?.test(name)),
  ).map(({ id }) => id);

export const findingsOf = (links: readonly { cause: string; id: string }[]): Finding[] =>
  ALL.flatMap(({ id, title, danger, native, wasm, advice }) => {
    const scenarios = links.filter(({ cause }) => cause === id).map((link) => link.id);
    return scenarios.length ? { id, title, danger, native, wasm, advice, scenarios } : [];
  });
