// What the scenarios get in a browser in place of Node's modules.
import { Skip } from '../model/scenario.js';

const needsNode = (purpose: string) => (): never => {
  throw new Skip(`needs Node, ${purpose}`);
};
const forFiles = needsNode('to use a file');
const forPeers = needsNode('to start another process');

export {
  forFiles as closeSync,
  forFiles as existsSync,
  forFiles as fstatSync,
  forFiles as readFileSync,
  forFiles as statSync,
  forPeers as createInterface,
  forPeers as join,
  forPeers as setTimeout,
  forPeers as spawn,
};
export const once = needsNode('to wait for a signal or a process');

export const randomUUID = (): string => crypto.randomUUID();

/** It is given only outcomes, which JSON can hold. */
export const isDeepStrictEqual = (first: unknown, second: unknown): boolean =>
  JSON.stringify(first) === JSON.stringify(second);
