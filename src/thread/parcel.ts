// Moves a thread's argument or result. A number or the like travels in the thread's record, plain
// data as bytes in the shim, and the rest, shared buffers included, through the post office.
import { Deserializer, Serializer } from 'node:v8';
import { restoreHandles } from './cloned-handles.js';
import { collectHandles, type Handle, type HandleType, idOf, isHandle, typeOf } from './handle.js';
import { collectParcel, type Envelope, sendParcel } from './post.js';
import type { Runtime } from './runtime.js';
import { loadText, storeText } from './text.js';

export enum Slot {
  Argument,
  Result,
}

enum Tag {
  Undefined,
  Null,
  Boolean,
  Number,
  Bytes,
  Posted,
}

export interface Packed {
  tag: Tag;
  number: number;
}

/** The type and id of each handle in a value, by its marker. */
export type Manifest = [type: string, id: number][];

const MOST_PLAIN_VALUES = 256;

// Node's serialiser would copy a shared buffer, and lose the contents of a Blob or the like.
function isPlainData(root: unknown): boolean {
  const values = [root];
  for (const value of values) {
    if (typeof value === 'function' || typeof value === 'symbol') return false;
    if (typeof value !== 'object' || value === null || isHandle(value)) continue;
    const prototype = Object.getPrototypeOf(value);
    if (prototype !== Object.prototype && prototype !== Array.prototype) return false;
    if (Array.isArray(value) && value.length > MOST_PLAIN_VALUES) return false;
    for (const key in value) {
      const field = Object.getOwnPropertyDescriptor(value, key);
      if (field?.get || values.push(field?.value) > MOST_PLAIN_VALUES) return false;
    }
  }
  return true;
}

// The thread's record holds the objects until the value is unpacked.
function carry(runtime: Runtime, thread: number, handles: Handle[]): Manifest {
  return handles.map((handle) => {
    const type = typeOf(handle);
    if (type.runtime !== runtime) {
      throw new TypeError(
        `A ${type.name} of the ${type.runtime.backend.name} backend cannot go to or from a ${runtime.backend.name} thread`,
      );
    }
    if (idOf(handle) !== 0)
      runtime.check(runtime.shim.thread_carry(thread, idOf(handle)), 'malloc');
    return [type.name, idOf(handle)];
  });
}

function packBytes(runtime: Runtime, thread: number, value: unknown): Packed {
  const handles: Handle[] = [];
  const serializer = new Serializer();
  serializer.writeHeader();
  collectHandles(handles, () => serializer.writeValue(value));
  serializer.writeValue(carry(runtime, thread, handles));
  const text = storeText(runtime, serializer.releaseBuffer());
  const status = runtime.shim.thread_carry(thread, text);
  runtime.shim.object_release(text);
  runtime.check(status, 'malloc');
  return { tag: Tag.Bytes, number: text };
}

function packPosted(runtime: Runtime, thread: number, slot: Slot, value: unknown): Packed {
  const handles: Handle[] = [];
  const serial = runtime.shim.object_serial(thread);
  const key = 2 * serial + slot;
  // Properties are cloned in order, so the handles are known by the time the getter runs.
  const envelope: Envelope = {
    value,
    get manifest() {
      return carry(runtime, thread, handles);
    },
  };
  collectHandles(handles, () => sendParcel(runtime, { key, thread, serial }, envelope));
  return { tag: Tag.Posted, number: key };
}

export function pack(runtime: Runtime, thread: number, slot: Slot, value: unknown): Packed {
  if (typeof value === 'number') return { tag: Tag.Number, number: value };
  if (typeof value === 'boolean') return { tag: Tag.Boolean, number: Number(value) };
  if (value == null) return { tag: value === null ? Tag.Null : Tag.Undefined, number: 0 };
  return isPlainData(value)
    ? packBytes(runtime, thread, value)
    : packPosted(runtime, thread, slot, value);
}

function unpackBytes(runtime: Runtime, text: number): Envelope {
  const deserializer = new Deserializer(loadText(runtime, text));
  deserializer.readHeader();
  return { value: deserializer.readValue(), manifest: deserializer.readValue() };
}

/** `pool` is the pool of the thread that the value belongs to. */
export function unpack(
  runtime: Runtime,
  thread: number,
  pool: number,
  tag: Tag,
  number: number,
): unknown {
  if (tag === Tag.Number) return number;
  if (tag === Tag.Boolean) return number !== 0;
  if (tag === Tag.Null) return null;
  if (tag === Tag.Undefined) return undefined;
  try {
    const { value, manifest } =
      tag === Tag.Bytes ? unpackBytes(runtime, number) : collectParcel(runtime, pool, number);
    const handles = manifest.map(([name, id]) => {
      const type = runtime.handleTypes.get(name) as HandleType;
      return type.adopt(id && runtime.allocated(runtime.shim.object_retain(id)));
    });
    return handles.length > 0 ? restoreHandles(value, handles) : value;
  } finally {
    runtime.shim.thread_drop_cargo(thread);
  }
}
