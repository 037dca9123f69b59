// What a lock is told about itself, for reports. This is loaded with the classes.
import { writeString } from '../backend/constants.js';
import { Note } from '../backend/shim.generated.js';
import { checkString } from '../runtime/arguments.js';
import type { Runtime } from '../runtime/runtime.js';

export interface Label {
  name?: string;
  /** The region that it is one of several objects in. */
  region?: string;
}

const MOST_LABEL_LENGTH = 1024;

function setNote({ backend }: Runtime, id: number, note: Note, text: string): void {
  if (writeString(backend, text)) backend.shim.lock_set_note(id, note);
}

export function setLabel(runtime: Runtime, id: number, { name, region }: Label): void {
  const [short, shortRegion] = [name, region].map((text) => text?.slice(0, MOST_LABEL_LENGTH));
  setNote(runtime, id, Note.Label, JSON.stringify({ name: short, region: shortRegion }));
}

/** For the `name` option of a lock that is not shared by name. */
export function setName(runtime: Runtime, id: number, name: string | undefined): void {
  if (name === undefined) return;
  if (checkString(name, 'name').length > MOST_LABEL_LENGTH)
    throw new RangeError(`name may have at most ${MOST_LABEL_LENGTH} characters`);
  setLabel(runtime, id, { name });
}

export function noteSite(runtime: Runtime, id: number, site: string): void {
  if (!site) return;
  runtime.threadState.lockSites ??= new Map();
  runtime.threadState.lockSites.set(id, site);
  setNote(runtime, id, Note.Site, site);
}
