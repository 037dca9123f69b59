// The causes that the runs of a user's program give reason to name.
import type { Results } from '../comparison.js';
import { OUT_OF_MEMORY } from '../programs/execute.js';
import type { Run } from '../programs/watched-run.js';
import type { Cause } from './cause.js';
import { causesTouching } from './findings.js';

export interface Evidence extends Results {
  readonly wasmRuns: readonly Run[];
  readonly functions: ReadonlySet<string>;
}

const found =
  (id: string) =>
  ({ findings }: Evidence) =>
    !!findings?.some((finding) => finding.id === id);
const failedWith =
  (reason: RegExp) =>
  ({ wasmRuns }: Evidence) =>
    wasmRuns.some(({ result }) => reason.test(result.reason ?? ''));

// Destructors that did not run show as output that is missing from a program that ended well.
const lostWork =
  (...names: string[]) =>
  ({ same, wasm, functions }: Evidence) =>
    !same && wasm.status === 'returned' && names.every((name) => functions.has(name));

const mainSpins = ({ hang, snapshot }: Run) => {
  const [main, ...others] = snapshot?.threads ?? [];
  return hang === 'still-running' && !main?.call && others.some(({ call }) => call === 'other');
};

const SIGNS: Record<Cause['id'], (evidence: Evidence) => boolean> = {
  'stack-size': found('stack-overflow'),
  'fixed-memory': failedWith(OUT_OF_MEMORY),
  'exit-skips-destructors': lostWork('pthread_exit', '__gxx_personality_v0'),
  'thread-local-destructors': lostWork('__cxa_thread_atexit'),
  'cast-function': (evidence) =>
    failedWith(/signature mismatch|call to a null/)(evidence) ||
    (!evidence.same && evidence.wasmRuns.some(({ snapshot }) => snapshot?.castRoutine)),
  'spinning-main': ({ wasmRuns }) => wasmRuns.some(mainSpins),
};

/** Where the sides differ, the causes that touch the functions which it calls are suspects too. */
export function causesShown(evidence: Evidence, emscripten?: string): string[] {
  const { same, native, wasm, functions } = evidence;
  const isSuspect =
    !same &&
    ![native, wasm].some(({ status }) => status === 'skipped') &&
    !found('still-running')(evidence);
  const shown = Object.keys(SIGNS).filter((id) => SIGNS[id](evidence));
  const isExplained = shown.length > 0;
  // Every threaded program calls pthread_create, so that says nothing.
  const telling = [...functions].filter(
    (name) =>
      name !== 'pthread_create' &&
      (wasm.status !== 'unbuildable' ||
        new RegExp(`(symbol: |function ')${name}\\b`).test(wasm.reason ?? '')),
  );
  return isSuspect && !isExplained ? causesTouching(telling, emscripten) : shown;
}
