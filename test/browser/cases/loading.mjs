// What loading does, and what it says on a page that forbids something it needs.
import assert from 'node:assert/strict';
import { onPage } from '../stand-ins/harness.mjs';

const ENTRY = '../../../dist/browser.mjs';
const BUNDLED_ENTRY = '../../../dist/browser.bundler.mjs';
const unavailable = (message) => ({ code: 'ERR_BACKEND_UNAVAILABLE', message });

onPage('importing starts no Worker, and loading starts one', async () => {
  let started = 0;
  globalThis.Worker = class extends Worker {
    number = ++started;
  };
  // The harness has imported the entry already, and the query makes this a fresh copy.
  const [{ load }] = [await import(`${ENTRY}?fresh`), await import(BUNDLED_ENTRY)];
  assert.equal(started, 0);
  const pt = await load();
  assert.equal(await load(), pt);
  assert.equal(started, 1);
  assert.throws(() => pt.Mutex.open('name'), { code: 'ENOTSUP' });
  assert.equal(pt.capabilities.processShared, 'none');
  await assert.rejects(load('native'), unavailable(/only the wasm/));
});

onPage('a page that is not isolated is told the two headers', { isIsolated: false }, async () => {
  for (const entry of [ENTRY, BUNDLED_ENTRY])
    await assert.rejects(
      (await import(entry)).load(),
      unavailable(/Opener-Policy: same-origin\n.*Embedder-Policy: require-corp/),
    );
});

for (const [entry, policy, needed] of [
  [ENTRY, "script-src 'self'", "'wasm-unsafe-eval'"],
  [ENTRY, "worker-src 'none'", "worker-src 'self'"],
  [BUNDLED_ENTRY, "script-src 'self' 'wasm-unsafe-eval'", 'script-src blob:'],
  [BUNDLED_ENTRY, "worker-src 'self'", 'worker-src blob:'],
]) {
  onPage(`under ${policy}, the error asks for ${needed}`, { policy }, async () => {
    const { load } = await import(entry);
    await assert.rejects(load(), unavailable(new RegExp(`Content-Security-Policy.*${needed}`)));
  });
}

for (const [entry, policy] of [
  [ENTRY, "script-src 'self' 'wasm-unsafe-eval'"],
  [BUNDLED_ENTRY, "script-src 'self' blob: 'wasm-unsafe-eval'"],
]) {
  onPage(
    `under ${policy}, a module routine runs and a function says why not`,
    { policy },
    async () => {
      const { Thread } = await (await import(entry)).load();
      const module = new URL('../../fixtures/routines.mjs', import.meta.url);
      assert.equal(await Thread.spawn({ module }, 1).joinAsync(), 2);
      await assert.rejects(async () => Thread.spawn((n) => n).joinAsync(), /'unsafe-eval'/);
    },
  );
}
