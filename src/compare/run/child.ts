// The process that runs scenarios. Arguments: the backend, and the kind and path of their module.
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import type { Library } from '../../api.js';
import type { BackendName } from '../../backend/backend.js';
import { readString } from '../../backend/constants.js';
import { libraryOf, reportRoles } from '../../load.js';
import { importSuite } from '../model/suite.js';
import type { Result } from '../model/verdict.js';
import { exportedFunctions, type Run } from './exports.js';
import { observe } from './observe.js';
import { describeThrown, portable } from './portable.js';
import {
  CHANNEL_FD,
  decode,
  encode,
  type Greeting,
  type Origin,
  type Reply,
  type Request,
} from './protocol.js';
import { openChannel } from './report-pipe.js';

const WIND_DOWN_MS = 100;

// A detached thread is still counted for a moment after its routine has finished.
async function threadsEnd({ threads, runtime: { shim, results } }: Library): Promise<boolean> {
  const giveUp = performance.now() + WIND_DOWN_MS;
  while (threads.poolId && shim.pool_read(threads.poolId) && results.pool.running > 0) {
    if (performance.now() > giveUp) return false;
    await delay(1);
  }
  return true;
}

async function scenariosIn({ kind, path }: Origin): Promise<Map<string, Run>> {
  if (kind === 'file') return exportedFunctions(path);
  const suite = await importSuite(path);
  return new Map(suite.map((scenario) => [scenario.id, (pt) => scenario.run(pt)]));
}

async function serve(backend: BackendName, origin: Origin): Promise<void> {
  const { channel, requests } = openChannel();
  const say = (message: Greeting | 'loaded' | Reply) => channel.write(encode(message));
  let library: Library;
  try {
    library = libraryOf(backend);
  } catch (error) {
    say({ failure: (error as Error).message });
    return;
  }
  const { runtime, api } = library;
  say({ libc: readString(runtime.backend, runtime.shim.libc_version()) });
  reportRoles(backend, CHANNEL_FD);
  const scenarios = await scenariosIn(origin);
  say('loaded');

  for await (const line of createInterface({ input: requests })) {
    const request = decode<Request>(line);
    if (!request) continue;
    const run = scenarios.get(request.name);
    if (!run) throw new Error(`${origin.path} has no scenario ${request.name}`);
    const ownAnswers = runtime.shim.own_answers();
    const seen = await observe(async () => portable(await run(api)), describeThrown);
    const result: Result =
      runtime.shim.own_answers() > ownAnswers ? { ...seen, guarded: true } : seen;
    const mayShare = origin.kind === 'suite' && result.status !== 'threw';
    const reusable = mayShare && (await threadsEnd(library));
    reportRoles(backend, CHANNEL_FD);
    say({ result, reusable });
  }
}

const [backend, kind, path] = process.argv.slice(2);
void serve(backend as BackendName, { kind: kind as Origin['kind'], path });
