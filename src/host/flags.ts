// Words that a pool's owner, its supervisor and its environments all see.

export enum Flag {
  /** The {@link Route} of each descriptor is at the descriptor's number. */
  Stdout = 1,
  Stderr = 2,
  WarnedOfAddon,
  /** The supervisor has asked Node to profile one of its Workers. */
  WorkerProfiled,
  /** A thread has loaded another addon. */
  HasAddon,
  /** How many environments have been started. */
  Started,
  /** 1 once they have been retired so often that the owner should warn, and 2 once it has. */
  Churn,
  /** The same for a thread that made OpenTelemetry spans with no provider. */
  Untraced,
  /** From here on: how many have been retired, for each of `REASONS`. */
  Retired,
}

/** How a thread's output reaches a descriptor. */
export enum Route {
  /** Written at once. If that fails, the owner has a listener that will hear of it. */
  Direct,
  /** Written at once. If that fails, the error will end the owner. */
  DirectOrFatal,
  /** The owner's stream has had its `write` replaced, so only the owner can write. */
  ThroughOwner,
}

/** Why an environment serves no more threads. docs/environments.md describes each. */
export const REASONS = [
  'timer',
  'handle',
  'request',
  'promise',
  'process',
  'hook',
  'addon',
  'thread',
  'module',
  'unfinished',
  'terminated',
  'isolated',
  'memory',
  'idle',
  'crashed',
] as const;

/** Why an environment was retired. */
export type RetirementReason = (typeof REASONS)[number];

/** The kinds of work that a thread can leave in the event loop. */
export type Leftover = 'timer' | 'promise' | 'request' | 'handle';

const sharedWords = (count: number) => new Int32Array(new SharedArrayBuffer(4 * count));

export const newPoolFlags = (): Int32Array => sharedWords(Flag.Retired + REASONS.length);

/** Words that one environment shares with the supervisor. Each goes from 0 to 1, and stays. */
export enum Status {
  /** Its retirement has been counted. */
  Retired,
  HasAddon,
  /** Its thread has been terminated, and it is asked to end by itself. */
  AskedToStop,
  Stopping,
  Count,
}

export const newStatus = (): Int32Array => sharedWords(Status.Count);
