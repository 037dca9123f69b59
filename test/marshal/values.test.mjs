import assert from 'node:assert/strict';
import { createHash, createSecretKey } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { both } from '../support/harness.mjs';
import { RUNS } from '../support/random.mjs';
import { readsPortsAtOnce } from '../support/threads.mjs';
import { build, EVERY_SHAPE, shapes } from './odd-shapes.mjs';

const echo = ({ Thread }, value) => Thread.spawn((given) => given, value).join();

function thrownBy({ Thread }, routine, argument) {
  try {
    Thread.spawn(routine, argument).join();
  } catch (error) {
    return error;
  }
  assert.fail('the routine threw nothing');
}

// A shared buffer beside a value sends it by the other route.
const byBothRoutes = (pt, value) => [
  echo(pt, value),
  echo(pt, [value, new SharedArrayBuffer(1)])[0],
];

both('a Buffer stays a Buffer, and brings only its own bytes', (pt) => {
  const pooled = Buffer.from('abc');
  assert.ok(pooled.buffer.byteLength > 3);
  const large = Buffer.alloc(3 << 20, 7);
  for (const got of byBothRoutes(pt, { twice: [pooled, pooled], map: new Map([[1, large]]) })) {
    assert.deepEqual(got, { twice: [pooled, pooled], map: new Map([[1, large]]) });
    assert.equal(got.twice[0], got.twice[1]);
    assert.equal(got.twice[0].buffer.byteLength, 3);
  }
  const shared = Buffer.from(new SharedArrayBuffer(8), 2, 4);
  pt.Thread.spawn((bytes) => bytes.write('four'), shared).join();
  assert.equal(shared.toString(), 'four');
  assert.deepEqual(
    thrownBy(pt, () => require('node:child_process').execSync('echo out; exit 3')).stdout,
    Buffer.from('out\n'),
  );
});

both('errors keep their class and properties wherever they are', (pt) => {
  class Refusal extends RangeError {
    get status() {
      return 503;
    }
  }
  class Holder {
    error = Object.assign(new Refusal('no', { cause: new DOMException('late', 'TimeoutError') }), {
      code: 'E_NO',
      mutex: new pt.Mutex(),
    });
  }
  const holder = new Holder();
  holder.error.holder = holder;
  for (const got of byBothRoutes(pt, new Map([[holder.error, new Set([holder])]]))) {
    const [[error, [{ error: again }]]] = got;
    assert.equal(error, again);
    assert.equal(error.holder.error, error);
    assert.ok(error instanceof RangeError && error.cause instanceof DOMException);
    assert.deepEqual(
      [error.message, error.stack, error.code, error.status, error.cause.name, Object.keys(error)],
      ['no', holder.error.stack, 'E_NO', 503, 'TimeoutError', ['code', 'mutex', 'holder']],
    );
    error.mutex.lock().unlock();
  }
  const any = thrownBy(pt, () => Promise.any([require('node:fs').promises.readFile('/no/such')]));
  assert.ok(any instanceof AggregateError);
  assert.equal(any.errors[0].code, 'ENOENT');
});

both('an error loses only the parts that cannot be cloned', (pt) => {
  const error = thrownBy(pt, () => {
    throw Object.assign(new Error('failed'), {
      web: new Response('', { status: 502 }),
      response: {
        status: 503,
        retry() {},
        parts: [1, Symbol(), Promise.resolve(), new WeakMap(), new Proxy({}, {}), new Blob(['ab'])],
        byName: new Map(Object.entries({ kept: 1, lost() {} })),
        get trap() {
          throw new Error('unreadable');
        },
      },
    });
  });
  const { parts, ...rest } = error.response;
  assert.deepEqual(rest, { status: 503, byName: new Map([['kept', 1]]) });
  // A browser drops the Blob, which needs a port, and cannot tell a proxy from its target.
  const kept = readsPortsAtOnce(pt) ? [['0', '5'], 2] : [['0', '4'], undefined];
  assert.deepEqual([Object.keys(parts), parts[5]?.size, error.web.status], [...kept, 502]);
  assert.deepEqual(
    thrownBy(pt, () => Promise.reject({ status: 404, retry() {} })),
    { status: 404 },
  );
  const shared = { method() {} };
  assert.throws(() => echo(pt, [Object.assign(new Error(), { shared }), shared]), {
    name: 'DataCloneError',
  });
});

both('each error is visited once, however deep or tangled', (pt) => {
  let reads = 0;
  let chain = new Error('first');
  for (let link = 0; link < 20_000; link++) {
    chain = Object.assign(new Error('', { cause: chain }), { twin: chain });
    Object.defineProperty(chain, 'counted', { get: () => ++reads });
  }
  let [got, links] = [echo(pt, chain), 0];
  for (; got.cause; got = got.cause) links += got.twin === got.cause;
  assert.deepEqual([links, reads, got.message], [20_000, 20_000, 'first']);
});

both('a value without end is refused, and an error that holds one still arrives', (pt) => {
  const endless = () => ({
    get next() {
      return endless();
    },
  });
  assert.throws(() => echo(pt, endless()), /may nest at most/);
  const error = thrownBy(pt, () => {
    const more = () => Object.defineProperty({}, 'next', { get: more, enumerable: true });
    throw Object.assign(new Error('deep'), { list: more(), response: { status: 500 } });
  });
  assert.deepEqual([error.message, error.response.status], ['deep', 500]);
});

both('a value may be deeper than a stack', (pt) => {
  let list = { error: Object.assign(new Error(), { code: 'E_LAST' }) };
  for (let i = 0; i < 30_000; i++) {
    list.previous = { next: list };
    list = list.previous;
  }
  for (let got of byBothRoutes(pt, list)) {
    let links = 0;
    for (; got.next; got = got.next) links += got.next.previous === got;
    assert.deepEqual([links, got.error.code], [30_000, 'E_LAST']);
  }
});

both('data arrives as structuredClone gives it, whatever its keys', (pt) => {
  const mutex = new pt.Mutex();
  const key = fc.constantFrom('posix-threads', '__proto__', 'value', 'handles', 'thrown', 'a');
  const anything = fc.anything({
    key,
    withBigInt: true,
    withBoxedValues: true,
    withMap: true,
    withSet: true,
    withNullPrototype: true,
    withSparseArray: true,
    withTypedArray: true,
  });
  const lookalikes = [{ 'posix-threads': 0, other: 3 }, {}, Object.assign([1], { named: 2 })];
  fc.assert(
    fc.property(anything, (value) => {
      for (const [got] of byBothRoutes(pt, [value, mutex, new Error()]))
        assert.deepEqual(got, structuredClone(value));
    }),
    { ...RUNS, examples: lookalikes.map((value) => [value]) },
  );
  const blob = Object.assign(new Blob(['abc']), { label: 'mine' });
  const got = echo(pt, { blob, key: createSecretKey('secret') });
  assert.deepEqual([got.blob.size, got.key.export().toString()], [3, 'secret']);
});

both('odd shapes arrive, or are refused, as by structuredClone', ({ Channel }) => {
  const channel = new Channel();
  const outcome = (copy) => {
    try {
      return inspect(copy(), { depth: null, maxArrayLength: null });
    } catch (error) {
      return error.name;
    }
  };
  process.removeAllListeners('warning');
  const check = (shape) => {
    const value = [build(shape)];
    const sent = outcome(() => channel.send(value) ?? channel.receive());
    assert.equal(
      sent,
      outcome(() => structuredClone(value)),
    );
  };
  for (const shape of EVERY_SHAPE) assert.doesNotThrow(() => check(shape), inspect(shape));
  fc.assert(fc.property(shapes, check), RUNS);
});

both('a module of data and an error in disguise still arrive', async (pt) => {
  assert.deepEqual(echo(pt, await import('data:text/javascript,export const a = 1')), { a: 1 });
  const tagged = Object.assign(new TypeError(), { [Symbol.toStringTag]: 'DOMException' });
  assert.ok(echo(pt, tagged) instanceof TypeError);
  for (const prototype of [null, Object.prototype])
    assert.equal(String(echo(pt, Object.setPrototypeOf(new Error('no'), prototype))), 'Error: no');
});

both('URL, URLSearchParams and Headers arrive whole', (pt) => {
  const isLoaded = () => process.moduleLoadList.some((name) => name.includes('undici'));
  const wasLoaded = isLoaded();
  const url = Object.assign(new URL('http://u:p@localhost/a?b=é#c'), { tries: 2 });
  const query = new URLSearchParams('a=1&b=+%26&a=2');
  const first = echo(pt, { url, again: [url], query, other: new (class Headers {})() });
  assert.ok(first.url instanceof URL && first.query instanceof URLSearchParams);
  assert.deepEqual([first.url.href, first.url.tries, [...first.query]], [url.href, 2, [...query]]);
  assert.equal(first.again[0], first.url);
  assert.equal(isLoaded(), wasLoaded);
  const headers = new Headers([
    ['set-cookie', 'a=1, b'],
    ['accept', 'é'],
    ['set-cookie', 'c=2'],
  ]);
  for (const [got, error] of byBothRoutes(pt, [headers, Object.assign(new Error(), { headers })])) {
    assert.ok(got instanceof Headers);
    assert.deepEqual([got.getSetCookie(), got.get('accept')], [['a=1, b', 'c=2'], 'é']);
    assert.equal(error.headers, got);
  }
});

/** Gives a function that takes the paths which have been warned of since its last call. */
function watchWarnings() {
  const paths = [];
  process.removeAllListeners('warning').on('warning', ({ code, message }) => {
    if (code === 'POSIX_THREADS_DEAD_VALUE') paths.push(message.split(': ')[0]);
  });
  return () => new Promise(setImmediate).then(() => paths.splice(0));
}

both('lost state brings one warning with its path, by every route', async (pt) => {
  const warned = watchWarnings();
  class Token {
    #secret = 1;
    reveal() {
      return this.#secret;
    }
  }
  class Registry extends Map {
    #hits = 0;
    hit() {
      return this.#hits++;
    }
  }
  for (const _ of [1, 2]) echo(pt, { user: { token: new (class extends Token {})() } });
  assert.deepEqual(await warned(), ['arg.user.token']);
  const channel = new pt.Channel();
  channel.send({ 'a b': [0, new Map([['key', new Token()]])] });
  for (const lost of [new TextDecoder(), new EventTarget(), new Registry(), createHash('sha1')])
    await channel.sendAsync([lost]);
  assert.deepEqual(await warned(), ['value["a b"][1].get("key")', ...Array(4).fill('value[0]')]);
  for (const isolated of [false, true])
    pt.Thread.spawn(() => ({ decoder: new TextDecoder() }), 0, { isolated }).join();
  thrownBy(pt, () => Promise.reject(Object.assign(new Error(), { target: new EventTarget() })));
  assert.deepEqual(await warned(), ['result.decoder', 'error.target']);
  for (const lost of [new Request('http://localhost'), new Response(), new FormData()]) {
    try {
      channel.send(lost);
    } catch (error) {
      assert.throws(() => structuredClone(lost), { name: error.name });
      continue;
    }
    assert.deepEqual(await warned(), ['value']);
  }
  for (let index = 0; index < 300; index++)
    channel.send(runInNewContext(`new (class Class${index} { #field })`));
  const { length } = await warned();
  assert.ok(length > 50 && length < 100, `${length} warnings`);
});

both('instances that lose nothing bring no warning', async (pt) => {
  const warned = watchWarnings();
  class Ordinary {
    // #comment = 1;
    static #count = 0;
    colour = '#fff';
    pattern = /#id;/;
    #helper() {
      return `#${Ordinary.#count} #text`;
    }
    get [Symbol.toStringTag]() {
      return #helper in this ? this.#helper() : 'URL';
    }
  }
  const fromNode = [new EventEmitter(), statSync('.'), new Blob([]), createSecretKey('key')];
  const errors = [new DOMException(), thrownBy(pt, () => new URL('no'))];
  echo(pt, [new Ordinary(), Object.create(Map.prototype), Buffer.from('a'), fromNode, errors]);
  echo(pt, [new URL('http://localhost'), new URLSearchParams(), new Headers(), new pt.Mutex()]);
  assert.deepEqual(await warned(), []);
});

both('a guard or a signal in an argument brings one warning with the remedy', async (pt) => {
  const warnings = [];
  process.removeAllListeners('warning').on('warning', ({ message }) => warnings.push(message));
  const argument = { guard: new pt.Mutex().lock(), deep: [new AbortController().signal] };
  for (const _ of [1, 2]) assert.deepEqual(echo(pt, argument), { guard: {}, deep: [{}] });
  await new Promise(setImmediate);
  assert.equal(warnings.length, 2);
  assert.match(warnings.join('\n'), /guard.*Pass the Mutex.*\n.*AbortSignal.*cancel\(\)/);
});

for (const flags of [[], ['--frozen-intrinsics']]) {
  both(`__dirname and __filename are the calling file's ${flags}`, { flags }, ({ Thread }) => {
    const file = fileURLToPath(import.meta.url);
    process.chdir('/');
    const nested = (_, { Thread }) => [__dirname, Thread.spawn(() => __filename).join()];
    assert.deepEqual(Thread.spawn(nested).join(), [dirname(file), file]);
  });
}
