// The Worker that runs the built-in scenarios in a browser, where a page's own thread may not block.
// scripts/bundle-scenarios.mjs makes one module of it and them.
import type { Pthreads } from '../../api.js';
import type { Scenario } from '../model/scenario.js';
import { observe } from '../run/observe.js';
import type { Greeting, Reply, Request } from '../run/protocol.js';
import { scenarios } from '../scenarios/index.js';

/** At `ask`, the response is held back until the runner has its next request. */
const say = (message: Greeting | 'loaded' | Reply, path = 'say'): Promise<Response> =>
  fetch(path, { method: 'POST', body: JSON.stringify(message) });

async function serve(library: string): Promise<void> {
  let pt: Pthreads;
  try {
    pt = await (await import(library)).load();
  } catch (error) {
    await say({ failure: (error as Error).message });
    return;
  }
  await say({ libc: null });
  for (let message: 'loaded' | Reply = 'loaded'; ; ) {
    const { name } = (await (await say(message, 'ask')).json()) as Request;
    const scenario = scenarios.find(({ id }) => id === name) as Scenario;
    const result = await observe(
      async () => ({ outcome: (await scenario.run(pt)) ?? null }),
      String,
    );
    message = { result, reusable: result.status !== 'threw' };
  }
}

void serve('./browser.mjs');
