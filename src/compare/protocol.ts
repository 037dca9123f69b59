// What the runner and its child say to each other: one line of JSON for each message.
import type { Result } from './verdict.js';

/** Carries the messages, so that a scenario may print what it likes. */
export const CHANNEL_FD = 3;
/** Carries nothing. It closes when the runner dies, however that happens. */
export const LIFELINE_FD = 4;

export interface Request {
  readonly id: string;
}

/** The child's first message. */
export type Greeting = { readonly libc: string } | { readonly failure: string };

export interface Reply {
  readonly result: Result;
  /** Nothing was left behind that could affect the next scenario. */
  readonly reusable: boolean;
}

export const encode = (message: Request | Greeting | Reply): string =>
  `${JSON.stringify(message)}\n`;
