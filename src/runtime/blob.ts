// A blob is a byte string stored in the shim, where any thread can read it.
import { host } from '#host/basics.js';
import type { Bytes } from '../host/host.js';
import type { Runtime } from './runtime.js';

/** Gives the id of the blob. The caller releases it. */
export function storeBlob(runtime: Runtime, content: Uint8Array): number {
  const { shim, bytes } = runtime.backend;
  const id = runtime.allocated(shim.blob_new(content.length));
  for (let offset = 0; offset < content.length; offset += bytes.length) {
    bytes.set(
      content.length > bytes.length ? content.subarray(offset, offset + bytes.length) : content,
    );
    shim.blob_write(id, offset);
  }
  return id;
}

export function loadBlob({ backend: { shim, bytes } }: Runtime, id: number): Bytes {
  const content = host.Bytes.allocUnsafe(shim.blob_read(id, 0));
  for (let offset = 0; offset < content.length; offset += bytes.length) {
    if (offset > 0) shim.blob_read(id, offset);
    content.set(bytes.subarray(0, Math.min(bytes.length, content.length - offset)), offset);
  }
  return content;
}

export const storeJson = (runtime: Runtime, value: unknown): number =>
  storeBlob(runtime, host.Bytes.from(JSON.stringify(value)));

export const loadJson = <T>(runtime: Runtime, id: number): T =>
  JSON.parse(loadBlob(runtime, id).toString());
