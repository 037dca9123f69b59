import { host } from '#host/basics.js';
import type { Backend } from './backend.js';
import type { ErrnoName, HostConstant, KindName, OwnConstant } from './shim.generated.js';

export interface Constants {
  host: Record<HostConstant, number>;
  errno: Record<ErrnoName, number>;
  own: Record<OwnConstant, number>;
  kind: Record<KindName, number>;
}

/** The first `length` bytes of the scratch area, as UTF-8. */
export function readString({ bytes }: Backend, length: number): string {
  return bytes.toString('utf8', 0, length);
}

/** Puts a C string in the scratch area. Says whether it fits and holds no NUL. */
export function writeString({ bytes }: Backend, text: string): boolean {
  if (text.length >= bytes.length || text.includes('\0')) return false;
  const encoded = host.Bytes.from(`${text}\0`);
  if (encoded.length > bytes.length) return false;
  bytes.set(encoded);
  return true;
}

/**
 * Makes an object's properties fast to read. V8 keeps an object made with no prototype as a hash
 * table, which is quick to fill but costs a lookup on every read. Using it as a prototype makes V8
 * give it a fixed layout.
 */
export function quickToRead<T extends object>(object: T): T {
  const derived = Object.create(object);
  for (let reads = 0; reads < 20; reads++) derived.absent;
  return object;
}

export function readConstants(backend: Backend): Constants {
  const entries: [keyof Constants, string, number][] = JSON.parse(
    readString(backend, backend.shim.constants()),
  );
  const [ofHost, errno, own, kind] = [0, 1, 2, 3].map(() => Object.create(null));
  const groups = { host: ofHost, errno, own, kind };
  for (const entry of entries) groups[entry[0]][entry[1]] = entry[2];
  return { ...groups, own: quickToRead(own), errno: quickToRead(errno) };
}
