/** From the most dangerous to the least. */
export const DANGERS = ['silent', 'unknown', 'limit', 'refused'] as const;
export type Danger = (typeof DANGERS)[number];

/** A reason why the hosts differ. Its texts are short, so that it takes three lines of a terminal. */
export interface Cause {
  readonly id: string;
  readonly title: string;
  readonly native: string;
  readonly wasm: string;
  readonly advice: string;
  /**
   * Matches a differing row, written as `ID => WHAT WASM DID`. The outcome is part of it, so that a
   * new fault in the same scenario is not put down to this cause.
   */
  readonly evidence: readonly RegExp[];
  /** The functions through which a program meets it. */
  readonly functions: RegExp;
  /** The oldest Emscripten that is known not to have it. */
  readonly goneIn?: string;
}

/** For a cause that older Emscriptens lack, so that a call alone is no reason to name it. */
export const ONLY_IN_SCENARIOS = { functions: /^$/ };

/** For a cause that no scenario shows. programs.ts has its signs. */
export const ONLY_IN_PROGRAMS = { evidence: [], functions: /^$/ };
