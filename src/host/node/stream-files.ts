// A thread's descriptors outlive it, as in C, so Node does not close them when a Worker ends. But a
// file that a stream opened for itself could then never be closed. So each environment lists those,
// and the supervisor closes what is listed once the Worker has gone.
import fs from 'node:fs';
import { afterCall } from './intercept.js';

const MOST_LISTED = 1024;
const FREE = -1;

type FileStream = fs.ReadStream & { fd: unknown; autoClose: boolean };

export const newStreamFiles = (): Int32Array =>
  new Int32Array(new SharedArrayBuffer(4 * MOST_LISTED)).fill(FREE);

// The `fs` option can name a file system in memory, whose descriptors are not the kernel's.
const usesRealFiles = (stream: object): boolean =>
  Object.getOwnPropertySymbols(stream).some((key) => Reflect.get(stream, key) === fs);

export function listStreamFiles(files: Int32Array): void {
  function replace(from: unknown, to: number): void {
    const index = files.indexOf(from as number);
    if (index >= 0) files[index] = to;
  }
  // Patching the classes would load them, and with them a binding that slows every leak check.
  for (const name of ['createReadStream', 'createWriteStream']) {
    afterCall<FileStream>(fs, name, (stream) => {
      if (stream.fd === null && stream.autoClose && usesRealFiles(stream))
        stream.once('open', (descriptor) => replace(FREE, descriptor));
      return stream;
    });
  }
  // A descriptor leaves the list before it is closed, since its number may be reused at once.
  for (const name of ['close', 'closeSync'] as const) {
    const apply = (close: typeof fs.close, self: unknown, args: unknown[]) => {
      replace(args[0], FREE);
      return Reflect.apply(close, self, args);
    };
    Reflect.set(fs, name, new Proxy(fs[name], { apply }));
  }
}

export function closeStreamFiles(files: Int32Array): void {
  for (const descriptor of files) if (descriptor !== FREE) fs.close(descriptor, () => {});
}
