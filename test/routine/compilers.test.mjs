import assert from 'node:assert/strict';
import { both, IS_NODE, needs } from '../support/harness.mjs';

const run = (pt, routine, argument) => pt.Thread.spawn(routine, argument).join();

/** The function with this source, which names what is defined nowhere. */
const routineOf = (source) => new Function(`return ${source}`)();

const messageOf = (pt, source) => {
  try {
    return `returned ${run(pt, routineOf(source))}`;
  } catch (error) {
    return error.message;
  }
};

const UNWINDING = `async function (how) {
  const log = [];
  function* steps() {
    try { yield 1; yield 2; } finally { log.push('closed'); }
  }
  const leave = async (where) => { if (how[where] === 'throw') throw where; return how[where]; };
  try {
    for (let round = 0; round < 2; round++) {
      try {
        const iterator = steps();
        log.push(iterator.next().value, iterator.return(3).value);
        const order = await leave('body');
        if (order === 'break') break;
        if (order === 'continue') continue;
        if (order === 'return') return log;
        throw 'fell';
      } catch (error) {
        log.push(error);
        const order = await leave('handler');
        if (order === 'break') break;
        if (order === 'continue') continue;
        if (order === 'return') return log;
      } finally {
        const order = await leave('last');
        log.push('finally');
        if (order === 'break') break;
        if (order === 'continue') continue;
        if (order === 'return') return log;
      }
      log.push('after');
    }
  } catch (error) {
    log.push('outer ' + error);
  } finally {
    log.push(await 'end');
  }
  return log.concat('fell out');
}`;

both(
  'a routine compiled for ES5 leaves try blocks in every way as the original does',
  async (pt) => {
    const { default: ts } = await import('typescript');
    const compilerOptions = { target: 'es5', noEmitHelpers: true };
    const { outputText } = ts.transpileModule(`(${UNWINDING})`, { compilerOptions });
    assert.match(outputText, /__generator/);
    const ways = ['none', 'throw', 'break', 'continue', 'return'];
    for (const body of ways)
      for (const handler of ways)
        for (const last of ways) {
          const how = { body, handler, last };
          assert.deepEqual(run(pt, routineOf(outputText), how), await routineOf(UNWINDING)(how));
        }
  },
);

const DISPOSING = `async function () {
  globalThis.Promise = undefined;
  const log = [];
  {
    await using resource = { [Symbol.asyncDispose]: async () => void log.push('disposed') };
    for await (const value of [1, 2]) log.push(value);
  }
  return log;
}`;

both("a compiler's helpers do not use the global Promise", async (pt) => {
  const { default: ts } = await import('typescript');
  const compilerOptions = { target: 'es2015', noEmitHelpers: true };
  const { outputText } = ts.transpileModule(`(${DISPOSING})`, { compilerOptions });
  assert.match(outputText, /__awaiter.*__addDisposableResource.*__asyncValues/s);
  assert.deepEqual(run(pt, routineOf(outputText)), [1, 2, 'disposed']);
});

both("a compiler's or a bundler's name is called so, and points to defineRoutine", (pt) => {
  const names = ['_ref', '_object_spread', '__rest', 'node_fs_1', '__vite_ssr_import_0__'];
  for (const name of [...names, 'import_node_fs', 'fs__WEBPACK_IMPORTED_MODULE_0__', 'read$1']) {
    const message = messageOf(pt, `() => ${name}.call()`);
    assert.match(message, /is not defined.*compiler or bundler.*defineRoutine/);
    assert.doesNotMatch(message, /in the argument/);
  }
  assert.match(messageOf(pt, '()=>r.t(1)'), /minifier/);
  needs(IS_NODE, 'the rest is about CommonJS');
  assert.match(messageOf(pt, '() => exports.LIMIT'), /^LIMIT is not defined.*defineRoutine/);
  assert.match(messageOf(pt, '() => cov_matrix[0]'), /^cov_matrix is not defined/);
});

both('an outer variable that is named like a global gets the hint about scope', (pt) => {
  needs(IS_NODE, "the hint names Node's modules");
  for (const source of [
    "() => crypto.createHash('md5')",
    '() => crypto.constants.RSA_NO_PADDING',
    '() => { const { randomBytes } = crypto; randomBytes(1); }',
  ])
    assert.match(messageOf(pt, source), /surrounding scope.*require\('node:crypto'\) inside/);
  assert.match(messageOf(pt, '() => performance.record()'), /performance is the global/);
  for (const source of [
    "() => { const crypto = require('node:crypto'); crypto.createHsah(); }",
    '(_, { crypto = {} }) => crypto.createHash()',
    '() => crypto.randomUUID().a.b',
  ])
    assert.doesNotMatch(messageOf(pt, source), /scope|returned/);
});
