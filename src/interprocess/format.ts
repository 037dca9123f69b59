// The bytes of a region's header and directory entries. docs/region-format.md describes them.
import { createHash } from 'node:crypto';
import { readString } from '../backend/constants.js';
import type { Runtime } from '../runtime/runtime.js';

/** Only a region that holds a store has this version. The others have 1, which older releases open. */
export const FORMAT_VERSION = 2;
export const ENTRY_SIZE = 256;
export const NAME_LIMIT = 4096;
export const FOREIGN = 'it was not made by posix-threads';

const MAGIC = 'PTHREADS';
const PAGE = 4096;
const LABEL_AT = 48;
const AT = {
  version: 8,
  use: 12,
  abi: 16,
  size: 64,
  dataAt: 72,
  capacity: 80,
  directoryAt: 84,
  nameSize: 88,
  checksum: 92,
  pidNamespace: 96,
  type: 112,
  name: 128,
};
export const LARGEST_HEADER = AT.name + 2 * NAME_LIMIT;

/** What a name was created as. */
export type Use = 'SharedMemory' | LoneType | StoreType;
/** The types whose region holds a lock, the object itself, and its values in the user's bytes. */
export type StoreType = 'Channel' | 'SharedMap';
/** The types that can be opened by name directly. Such a lone object has a region to itself. */
export type LoneType = (typeof LONE_TYPES)[number];
const LONE_TYPES = ['Mutex', 'RwLock', 'Semaphore'] as const;
const USE = { SharedMemory: 1, loneObject: 2, Channel: 3, SharedMap: 4 };
const isLone = (use: Use): use is LoneType => !(use in USE);
export const isStore = (use: Use): use is StoreType => use === 'Channel' || use === 'SharedMap';
/**
 * Every lone object has this label, so that a release which knows only named mutexes finds the
 * entry and sees that its type differs.
 */
export const LONE_LABEL = 'mutex';

export interface Header {
  name: string;
  use: Use;
  version: number;
  /** The number of bytes that belong to the user. */
  size: number;
  capacity: number;
  directoryAt: number;
  dataAt: number;
  abi: string;
  pidNamespace: number;
}

export interface Entry {
  label: string;
  kind: number;
  parameter: number;
}

const roundUp = (value: number, unit: number): number => Math.ceil(value / unit) * unit;

/** Hashes the UTF-16 code units, since UTF-8 would merge names that differ in lone surrogates. */
export const digestOf = (name: string): Buffer =>
  createHash('sha256').update(name, 'utf16le').digest();

/** Processes can share a mutex only if their C libraries lay it out alike. */
export function abiOf({ backend }: Runtime): string {
  const [libc] = readString(backend, backend.shim.libc_version()).split(' ');
  // Format 1 knows musl by the name of its system.
  return `${libc === 'musl' ? 'Linux' : libc} ${process.platform}-${process.arch}`;
}

function checksum({ backend }: Runtime, ...parts: Buffer[]): number {
  const bytes = Buffer.concat(parts);
  backend.bytes.set(bytes);
  return backend.shim.region_checksum(0, bytes.length) >>> 0;
}

const headerChecksum = (runtime: Runtime, bytes: Buffer, nameSize: number): number =>
  checksum(runtime, bytes.subarray(0, AT.checksum), bytes.subarray(AT.name, AT.name + nameSize));

/** `first` are in the file from the start, so that no process can put other objects in their place. */
export function encodeHeader(
  runtime: Runtime,
  name: string,
  use: Use,
  size: number,
  capacity: number,
  first: Entry[] = [],
): { bytes: Buffer; fileSize: number } {
  const bytes = Buffer.alloc(roundUp(AT.name + 2 * name.length, ENTRY_SIZE));
  const dataAt = roundUp(
    bytes.length + capacity * (ENTRY_SIZE + runtime.constants.own.STATE_SIZE),
    PAGE,
  );
  bytes.write(MAGIC);
  bytes.writeUInt32LE(isStore(use) ? FORMAT_VERSION : 1, AT.version);
  bytes.writeUInt32LE(isLone(use) ? USE.loneObject : USE[use], AT.use);
  if (isLone(use)) bytes[AT.type] = LONE_TYPES.indexOf(use);
  bytes.write(abiOf(runtime), AT.abi);
  bytes.writeBigUInt64LE(BigInt(size), AT.size);
  bytes.writeBigUInt64LE(BigInt(dataAt), AT.dataAt);
  bytes.writeUInt32LE(capacity, AT.capacity);
  bytes.writeUInt32LE(bytes.length, AT.directoryAt);
  bytes.writeUInt32LE(bytes.write(name, AT.name, 'utf16le'), AT.nameSize);
  bytes.writeUInt32LE(headerChecksum(runtime, bytes, 2 * name.length), AT.checksum);
  const entries = first.map(encodeEntry);
  for (const entry of entries) entry.writeUInt32LE(checksum(runtime, entry.subarray(4)));
  return { bytes: Buffer.concat([bytes, ...entries]), fileSize: dataAt + size };
}

function decodeUse(bytes: Buffer): Use | undefined {
  const use = bytes.readUInt32LE(AT.use);
  if (use === USE.loneObject) return LONE_TYPES[bytes[AT.type]];
  return (['SharedMemory', 'Channel', 'SharedMap'] as const).find((name) => USE[name] === use);
}

/** Gives the header, or the reason why these bytes are not a valid one. */
export function decodeHeader(runtime: Runtime, bytes: Buffer): Header | string {
  if (bytes.toString('latin1', 0, MAGIC.length) !== MAGIC) return FOREIGN;
  if (bytes.length < AT.name) return 'it is truncated';
  const version = bytes.readUInt32LE(AT.version);
  if (version > FORMAT_VERSION)
    return `it has format version ${version}, which is newer than this release's ${FORMAT_VERSION}; upgrade posix-threads`;
  const nameSize = bytes.readUInt32LE(AT.nameSize);
  if (nameSize <= 2 * NAME_LIMIT && bytes.length < AT.name + nameSize) return 'it is truncated';
  const use = decodeUse(bytes);
  const intact =
    nameSize <= 2 * NAME_LIMIT &&
    headerChecksum(runtime, bytes, nameSize) === bytes.readUInt32LE(AT.checksum);
  if (!intact || !use || version < 1) return 'its header is damaged';
  return {
    name: bytes.toString('utf16le', AT.name, AT.name + nameSize),
    use,
    version,
    size: Number(bytes.readBigUInt64LE(AT.size)),
    capacity: bytes.readUInt32LE(AT.capacity),
    directoryAt: bytes.readUInt32LE(AT.directoryAt),
    dataAt: Number(bytes.readBigUInt64LE(AT.dataAt)),
    abi: bytes.toString('latin1', AT.abi, AT.size).replace(/\0+$/, ''),
    pidNamespace: Number(bytes.readBigUInt64LE(AT.pidNamespace)),
  };
}

/** The shim adds the checksum. */
export function encodeEntry({ label, kind, parameter }: Entry): Buffer {
  const bytes = Buffer.alloc(ENTRY_SIZE);
  bytes.writeUInt32LE(kind, 4);
  bytes.writeUInt32LE(parameter, 8);
  bytes.writeUInt32LE(bytes.write(label, LABEL_AT), 12);
  digestOf(label).copy(bytes, 16);
  return bytes;
}

/** Gives undefined for a free entry. */
export function decodeEntry(runtime: Runtime, bytes: Buffer): Entry | 'damaged' | undefined {
  if (bytes.every((byte) => byte === 0)) return undefined;
  if (checksum(runtime, bytes.subarray(4)) !== bytes.readUInt32LE(0)) return 'damaged';
  const label = bytes.toString('utf8', LABEL_AT, LABEL_AT + bytes.readUInt32LE(12));
  return { label, kind: bytes.readUInt32LE(4), parameter: bytes.readUInt32LE(8) };
}
