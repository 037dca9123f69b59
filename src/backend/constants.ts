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
  return Buffer.from(bytes.buffer, bytes.byteOffset, length).toString();
}

/** Puts a C string in the scratch area. Says whether it fits and holds no NUL. */
export function writeString({ bytes }: Backend, text: string): boolean {
  if (text.length >= bytes.length || text.includes('\0')) return false;
  const encoded = Buffer.from(`${text}\0`);
  if (encoded.length > bytes.length) return false;
  bytes.set(encoded);
  return true;
}

export function readConstants(backend: Backend): Constants {
  const entries: [keyof Constants, string, number][] = JSON.parse(
    readString(backend, backend.shim.constants()),
  );
  const group = (name: keyof Constants) => ({
    ...Object.fromEntries(
      entries.filter((entry) => entry[0] === name).map((entry) => entry.slice(1)),
    ),
  });
  return { host: group('host'), errno: group('errno'), own: group('own'), kind: group('kind') };
}
