import { afterStartUpOutput } from '../host/node/environment/stdio.js';
import { inheritBackend } from '../load.js';
import { serveThreads } from '../pool/environment.js';
import type { WorkerData } from '../pool/workers.js';

export function start(data: WorkerData): void {
  const { pool } = inheritBackend(data.backend, data.inheritance).threads;
  afterStartUpOutput(() => serveThreads(pool, data));
}
