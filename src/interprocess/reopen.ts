// Opens a name again while this environment still has a handle to its object. Programs call
// `Mutex.open(name)` for each use, and a whole open takes dozens of system calls. This takes one,
// to see that the name still leads to the same file. If anything differs, the whole open follows.
import type { Semaphore } from '../classes/semaphore.js';
import { type Handle, type HandleType, idOf, typeOf } from '../runtime/handle.js';
import type { Reference } from '../runtime/references.js';
import type { Runtime } from '../runtime/runtime.js';
import { pathOf } from './files.js';
import { folderSetting } from './folder.js';
import { compareSetting } from './settings.js';

interface Opened {
  type: HandleType;
  /** Weak, so that a name whose handles were dropped is still unmapped. */
  reference: WeakRef<Reference>;
  folder: string | undefined;
  /** As a C string. */
  path: Uint8Array;
}

const MOST_NAMES = 1024;
const opened = new Map<string, Opened>();

export function remember(name: string, handle: Handle): void {
  if (opened.size >= MOST_NAMES) opened.clear();
  const type = typeOf(handle);
  opened.set(name, {
    type,
    // The handle may be of another copy of the library, which has the same references.
    reference: new WeakRef(type.runtime.references.find(idOf(handle)) as Reference),
    folder: folderSetting(),
    path: Buffer.from(`${pathOf(name)}\0`),
  });
}

/** `limit` is what a semaphore was opened with. */
export function reopen(
  runtime: Runtime,
  typeName: string,
  name: string,
  limit?: number,
): Handle | undefined {
  const known = opened.get(name);
  if (known?.type.runtime !== runtime || known.type.name !== typeName) return undefined;
  const id = known.reference.deref()?.id;
  if (!id || known.folder !== folderSetting()) return undefined;
  runtime.backend.bytes.set(known.path);
  if (!runtime.enter().region_reopen(id)) return undefined;
  const handle = known.type.adopt(id);
  if (limit !== undefined) compareSetting({ name }, 'limit', limit, (handle as Semaphore).limit);
  return handle;
}
