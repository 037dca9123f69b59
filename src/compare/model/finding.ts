import type { Side } from './verdict.js';

/** The worst comes first. */
export const FINDING_IDS = [
  ...['deadlock', 'stack-overflow', 'crash', 'file-differs', 'fewer-threads'],
  ...['needs-flag', 'needs-worker', 'still-running'],
] as const;

/** One thread of a hung program, or one frame of a crashed one. */
export interface Detail {
  readonly text: string;
  /** As `queue.c:41`. */
  readonly location?: string;
  /** The line at that place. */
  readonly source?: string;
}

/** Something that the runs of a user's program showed. */
export interface ProgramFinding {
  readonly id: (typeof FINDING_IDS)[number];
  readonly side: Side;
  readonly text: string;
  readonly locations: readonly string[];
  readonly details: readonly Detail[];
}

export const findingOf = (
  id: ProgramFinding['id'],
  side: Side,
  text: string,
  details: readonly Detail[] = [],
): ProgramFinding => ({
  id,
  side,
  text,
  locations: [...new Set(details.flatMap(({ location }) => location ?? []))],
  details,
});

/** How a side's output or file differs from the native one, with the noise taken out. */
export interface Difference {
  readonly side: Side;
  /** `stdout`, `stderr`, or `file` with its `path`. */
  readonly in: 'stdout' | 'stderr' | 'file';
  readonly path?: string;
  /** Absent for binary data, of which `note` tells. */
  readonly before?: string;
  readonly after?: string;
  readonly note?: string;
}

/** What the row of a user's program has beyond a scenario's. */
export interface ProgramFacts {
  /** How it was built. */
  readonly commands?: Partial<Record<Side, string>>;
  readonly findings?: readonly ProgramFinding[];
  /** The emcc flags that it was measured to need. */
  readonly flags?: readonly string[];
  /** The user's own, which every run had too. */
  readonly emflags?: readonly string[];
  /** Whether it ran as the wasm side did when it was built with only those. */
  readonly flagsProven?: boolean;
  /** The ids of the known causes that its runs point to. */
  readonly causes?: readonly string[];
  /** What changed between runs of one side, and was overlooked. */
  readonly varied?: readonly string[];
  /** The files that both sides wrote, or removed, alike. */
  readonly sameFiles?: readonly string[];
  readonly differences?: readonly Difference[];
}
