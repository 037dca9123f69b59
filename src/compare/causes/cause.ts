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
   * new fault in the same scenario is not put down to this cause. Absent where no scenario shows it,
   * in which case programs.ts has its signs.
   */
  readonly evidence?: readonly RegExp[];
  /** The functions through which a program meets it. Absent where a call alone is no sign of it. */
  readonly functions?: RegExp;
  /** The oldest Emscripten that is known not to have it. */
  readonly goneIn?: string;
}
