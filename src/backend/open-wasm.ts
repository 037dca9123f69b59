// Opens the wasm backend on Node, where the copies of the library on a thread share an instance.
import { sharedValue } from '../host/copies.js';
import { host } from '../host/node/basics.js';
import { areIdentical } from '../host/node/files.js';
import { wasmFile, wasmFiles } from '../host/node/wasm.js';
import type { Backend } from './backend.js';
import { openInstance } from './wasm.js';

export function openWasm(inheritance?: unknown): Backend {
  const file = wasmFile('wasmModule');
  const fits = (other: { file: string }) => !inheritance && areIdentical(other.file, file);
  const make = () => ({ file, open: openInstance(wasmFiles, inheritance) });
  return sharedValue<ReturnType<typeof make>>(host, 'wasm-instances', fits, make).open();
}
