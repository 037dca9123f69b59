// The summary by cause, on rows made for the purpose. scenarios.test.mjs checks a real run.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CAUSES, causeOf, causesTouching, findingsOf } from '../../dist/compare/causes/findings.js';
import { rowOf, summarise } from '../../dist/compare/comparison.js';
import { overviewReport } from '../../dist/compare/report/overview.js';

const returned = (outcome, more) => ({ status: 'returned', outcome, ...more });
const row = (id, native, wasm) => rowOf({ id, allows: [0] }, { native, wasm });

function overviewOf(links, scenarios = [], failures = {}) {
  const versions = { libc: 'glibc', emscripten: 'Emscripten', node: '20', kernel: 'Linux' };
  const comparison = { versions, failures, scenarios, summary: summarise(scenarios) };
  return overviewReport({ ...comparison, causes: findingsOf(links) }, false);
}

test('a cause needs its own outcome, not only its scenario', () => {
  const causeFor = (wasm) => causeOf(row('sem_timedwait/far-deadline', returned(0), wasm));
  assert.equal(causeFor(returned('ETIMEDOUT')), 'far-deadline');
  assert.equal(causeFor(returned('EINVAL')), 'unknown');
  assert.equal(causeFor({ status: 'crashed' }), 'unknown');
});

test('only the causes that were shown are listed, the silent and the unknown first', () => {
  const links = ['clock-waits', 'unknown', 'dead-owner', 'dead-owner'].map((cause, index) => ({
    cause,
    id: `row/${index}`,
  }));
  const report = overviewOf(links);
  assert.match(report, /dead owner \(2 scenarios\).*no known cause\n +row\/1\n.*chosen clock/s);
  assert.doesNotMatch(report, /deadline/);
});

test('every cause and any number of unknown differences fit in 100 lines of 80 columns', () => {
  // A cause with no evidence is shown only under a program.
  const all = Object.values(CAUSES)
    .flat()
    .filter(({ evidence }) => evidence);
  const unknown = Array.from({ length: 300 }, (_, index) => ({ cause: 'unknown', id: `${index}` }));
  const links = [...all.map(({ id }) => ({ cause: id, id })), ...unknown];
  const report = overviewOf(links, [], { native: 'long '.repeat(200) });
  const lines = report.trimEnd().split('\n');
  assert.ok(lines.length <= 100 && lines.every((line) => line.length <= 80));
  for (const { id, title } of all) assert.ok(report.includes(title), id);
});

test("the library's rows are counted apart, and the old counts keep their meaning", () => {
  const summary = summarise([
    row('plain', returned(0), returned(0)),
    row('guarded', returned(0), returned(0, { guarded: true })),
    row('acted', returned(0, { library: 'acts' }), returned(1)),
  ]);
  assert.deepEqual([summary.same, summary.different, summary.native.conforms], [2, 1, 3]);
  const { library, host } = summary;
  assert.deepEqual([library, host.same, host.different, host.native.conforms], [2, 1, 0, 1]);
});

test('a program is not warned of what its Emscripten has mended', () => {
  const touching = (version) =>
    causesTouching(['pthread_mutex_timedlock'], `Emscripten ${version}`);
  assert.deepEqual(['3.1.6', '3.1.69', '10.0.0'].map(touching), [['far-deadline'], [], []]);
});

// The outcomes follow from the scenarios and from the source of Emscripten 6.
test("Emscripten 6's changes have causes, apart from those of the outcomes that they replace", () => {
  const lost = 'ENOTRECOVERABLE';
  const trylock = 'pthread_mutexattr_setrobust/unrecoverable-trylock';
  const peers = 'pthread_mutexattr_setpshared/between-processes';
  for (const [id, wasm, cause] of [
    [peers, returned('setpshared: ENOTSUP'), 'sharing-refused'],
    ['pthread_rwlockattr_destroy/reinitialise', returned('setpshared: ENOTSUP'), 'sharing-refused'],
    [peers, returned('accepted, but no process can share it'), 'process-shared'],
    [peers, returned('setpshared: EINVAL'), 'unknown'],
    [trylock, returned([lost, lost, lost]), 'unrecoverable-trylock'],
    [trylock, returned('dead owner not reported'), 'dead-owner'],
    [trylock, returned([lost, 0, lost]), 'unknown'],
    ['poll/c-cancelled', returned(['still blocked']), 'poll-blocks'],
    ['poll/c-cancelled', { status: 'hung' }, 'poll-blocks'],
    ['poll/c-cancelled', returned([0, 'destructor', 'not cancelled']), 'never-blocks'],
    ['poll/c-cancelled', { status: 'crashed' }, 'unknown'],
  ])
    assert.equal(causeOf(row(id, returned(0), wasm)), cause, `${id}: ${JSON.stringify(wasm)}`);
});

test("a call alone does not bring up one of Emscripten 6's changes", () => {
  const touching = (version) =>
    causesTouching(
      ['pthread_mutexattr_setpshared', 'pthread_mutexattr_setrobust', 'poll'],
      `Emscripten ${version}`,
    );
  assert.deepEqual(touching('3.1.6'), ['dead-owner', 'never-blocks', 'process-shared']);
  assert.deepEqual(touching('6.0.8'), ['never-blocks', 'process-shared']);
});
