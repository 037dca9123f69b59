// The process that runs scenarios on one backend. Arguments: the backend, and the suite's path.
import { Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import type { Pthreads } from '../api.js';
import type { BackendName } from '../backend/backend.js';
import { readString } from '../backend/constants.js';
import { runtimeOf } from '../load.js';
import type { Runtime } from '../thread/runtime.js';
import { CHANNEL_FD, encode, type Request } from './protocol.js';
import { type Runnable, Skip, Unreachable } from './scenario.js';
import { loadSuite } from './suite.js';
import type { Result } from './verdict.js';

const WIND_DOWN_MS = 100;

async function observe(scenario: Runnable, pt: Pthreads): Promise<Result> {
  try {
    return { status: 'returned', outcome: await scenario.run(pt) };
  } catch (error) {
    if (error instanceof Unreachable) return { status: 'returned', outcome: error.message };
    if (error instanceof Skip) return { status: 'skipped', reason: error.message };
    return { status: 'threw', reason: String(error) };
  }
}

// A detached thread is still counted for a moment after its last visible act.
async function threadsEnd({ pool, shim, out }: Runtime): Promise<boolean> {
  const giveUp = performance.now() + WIND_DOWN_MS;
  while (pool && shim.pool_read(pool.id) && out[0] > 0) {
    if (performance.now() > giveUp) return false;
    await delay(1);
  }
  return true;
}

async function serve(backend: BackendName, suitePath: string): Promise<void> {
  const channel = new Socket({ fd: CHANNEL_FD });
  let runtime: Runtime;
  try {
    runtime = runtimeOf(backend);
  } catch (error) {
    channel.write(encode({ failure: (error as Error).message }));
    return;
  }
  const { scenarios } = await loadSuite(suitePath);
  channel.write(encode({ libc: readString(runtime.backend, runtime.shim.libc_version()) }));

  for await (const line of createInterface({ input: channel })) {
    const { id }: Request = JSON.parse(line);
    const scenario = scenarios.find((candidate) => candidate.id === id);
    if (!scenario) throw new Error(`${suitePath} has no scenario ${id}`);
    const guardAnswers = runtime.guardAnswers;
    const seen = await observe(scenario, runtime.api as Pthreads);
    const result: Result = runtime.guardAnswers > guardAnswers ? { ...seen, guarded: true } : seen;
    const reusable = result.status !== 'threw' && (await threadsEnd(runtime));
    channel.write(encode({ result, reusable }));
  }
}

new Worker(join(__dirname, 'lifeline.js')).unref();
void serve(process.argv[2] as BackendName, process.argv[3]);
