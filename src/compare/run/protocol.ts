// What the runner and its children say to each other: one line of JSON for each message.
import type { Result } from '../model/verdict.js';

/** Carries the child's messages, so that a scenario may print what it likes. */
export const CHANNEL_FD = 3;
/** Carries nothing. It closes when the runner dies, however that happens. */
export const LIFELINE_FD = 4;
/** Carries the requests. On Windows, a write to an inherited pipe waits for a pending read of it. */
export const REQUEST_FD = 5;

/** A module that holds scenarios: a `suite` exports a list, and a user's `file` exports functions. */
export interface Origin {
  readonly kind: 'suite' | 'file';
  readonly path: string;
}

export interface Request {
  /** The scenario's id in a suite, or its export in a file. */
  readonly name: string;
}

export interface Failure {
  readonly failure: string;
}

/** The first message of a child that runs scenarios. Its second says that it has loaded them. */
export type Greeting = { readonly libc: string | null } | Failure;

export interface Reply {
  readonly result: Result;
  /** Nothing was left behind that could affect the next scenario. */
  readonly reusable: boolean;
}

export interface Export {
  readonly name: string;
  readonly source: string;
}

/** What a user's file holds. */
export type Listing = { readonly exports: readonly Export[] } | Failure;

// This prefix sets messages apart from whatever a scenario writes to the same descriptor.
// native/base/stand_in.c writes it too, before a message that is just the number of a Role.
const MARK = 'posix-threads ';

export const encode = (message: unknown): string => `\n${MARK}${JSON.stringify(message)}\n`;

export const decode = <Message>(line: string): Message | undefined =>
  line.startsWith(MARK) ? JSON.parse(line.slice(MARK.length)) : undefined;
