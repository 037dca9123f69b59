import { openNative } from '../backend/native.js';
import { openWasm } from '../backend/open-wasm.js';
import { supervisePool } from '../pool/supervisor.js';
import type { WorkerData } from '../pool/workers.js';

export function start(data: WorkerData): void {
  supervisePool(data.backend === 'native' ? openNative() : openWasm(data.inheritance), data);
}
