// Warnings about the parts of a value that arrive without their state.
import { host } from '#host/basics.js';
import { Tag } from './format.js';

/** A container that is being written, and where it lies in the value. */
export interface Place {
  tag: Tag;
  contents: object;
  parent: Place | undefined;
  key: string | number;
}

/** The path of the first part with each loss, by the loss's description. */
export type Losses = Map<string, string>;

export const MOST_WARNINGS = 100;
const MOST_STEPS = 16;
const MOST_KEY_LENGTH = 60;

const warned = new Set<string>();

export const lostPrivateFields = (name: string): string =>
  `An instance of ${name} arrives in another thread without its private fields. Send the data that it holds instead.`;

export const lostState = (name: string): string =>
  `An instance of ${name} arrives in another thread as a plain object, without its state. Send the data that it holds instead.`;

const quoted = (key: string): string => JSON.stringify(key.slice(0, MOST_KEY_LENGTH));

function step({ tag, contents }: Place, key: string | number): string {
  if (typeof key === 'string') {
    if (key.length <= MOST_KEY_LENGTH && /^[a-z_$][\w$]*$/i.test(key)) return `.${key}`;
    return `[${/^\d{1,10}$/.test(key) ? key : quoted(key)}]`;
  }
  if (tag !== Tag.Map) return tag === Tag.Set ? `.values()[${key}]` : `[${key}]`;
  if (key % 2 === 0) return `.keys()[${key / 2}]`;
  const mapKey = (contents as unknown[])[key - 1];
  if (typeof mapKey === 'string') return `.get(${quoted(mapKey)})`;
  return typeof mapKey === 'number' ? `.get(${mapKey})` : `.values()[${(key - 1) / 2}]`;
}

export function pathOf(root: string, place: Place | undefined, key: string | number): string {
  let path = '';
  for (let steps = 0; place && steps < MOST_STEPS; steps++) {
    path = step(place, key) + path;
    ({ key, parent: place } = place);
  }
  return `${root}${place ? '…' : ''}${path}`;
}

/** Warns once for each loss under each root, however many paths lead to it. */
export function warnOf(loss: string, path: string): void {
  const kind = `${/^\w*/.exec(path)} ${loss}`;
  if (warned.has(kind) || warned.size >= MOST_WARNINGS) return;
  warned.add(kind);
  const last = warned.size === MOST_WARNINGS ? ' No more such warnings will be given.' : '';
  host.warn(`${path}: ${loss}${last}`, 'POSIX_THREADS_DEAD_VALUE');
}
