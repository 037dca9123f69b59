import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { before, test } from 'node:test';
import { CAUSES } from '../../dist/compare/causes/findings.js';
import { verdictOf } from '../../dist/compare/model/verdict.js';
import { jsonReport } from '../../dist/compare/report/json.js';
import { overviewReport } from '../../dist/compare/report/overview.js';
import { terminalReport } from '../../dist/compare/report/terminal.js';
import { coverage, PAGE, page } from '../../scripts/assertion-docs.mjs';
import { BACKENDS, root } from '../support/harness.mjs';
import { compareJson } from './support.mjs';

let comparison;
const row = (id) => comparison.scenarios.find((candidate) => candidate.id === id);
const inJavaScript = () => comparison.scenarios.filter(({ language }) => !language);

before(async () => {
  comparison = await compareJson([]);
});

test('there are at least 250 distinct scenarios over 90 interfaces, and each runs to its end', () => {
  const scenarios = inJavaScript();
  assert.ok(scenarios.length >= 250);
  assert.ok(new Set(scenarios.map((scenario) => scenario.interface)).size >= 90);
  // Twin functions, such as the timed waits, share the wording of a clause.
  for (const keyOf of [({ id }) => id, (scenario) => `${scenario.interface} ${scenario.clause}`])
    assert.equal(new Set(scenarios.map(keyOf)).size, scenarios.length);
  for (const scenario of scenarios) {
    for (const { status, reason } of BACKENDS.map((backend) => scenario[backend])) {
      const lacksPrivilege = status === 'skipped' && /SCHED_FIFO|root/.test(reason);
      assert.ok(status === 'returned' || lacksPrivilege, `${scenario.id}: ${status} ${reason}`);
    }
  }
});

test('only the known faults of the hosts violate POSIX', () => {
  const known = {
    native: [
      'pthread_mutexattr_setrobust/unrecoverable-trylock',
      'pthread_rwlock_rdlock/real-time-writer',
    ],
    wasm: [
      'pthread_mutex_timedlock/far-deadline',
      'pthread_cond_timedwait/far-deadline',
      'pthread_rwlock_timedrdlock/far-deadline',
      'pthread_rwlock_timedwrlock/far-deadline',
      'sem_timedwait/far-deadline',
      'pthread_create/scheduling',
      'pthread_create/cpu-clock',
      'pthread_create/inherits-mask',
      'pthread_create/no-pending-signals',
      'pthread_create/unprivileged',
      'pthread_timedjoin_np/far-deadline',
      'pthread_key_create/reused',
      'pthread_sigmask/query',
      'pthread_getschedparam/stores',
      'pthread_setschedparam/changes',
      'pthread_setschedprio/changes',
      'pthread_attr_setinheritsched/inherits',
      'pthread_attr_setguardsize/in-force',
    ],
  };
  for (const backend of BACKENDS) {
    const unexpected = inJavaScript().filter(
      (scenario) =>
        scenario[backend].verdict === 'violates' && !known[backend].includes(scenario.id),
    );
    assert.deepEqual(unexpected, []);
  }
});

test('every scenario in C builds on both sides, and ends natively as POSIX allows', () => {
  const inC = comparison.scenarios.filter(({ language }) => language);
  assert.ok(inC.length >= 30);
  for (const { id, native, wasm } of inC) {
    assert.ok(!['skipped', 'unbuildable'].includes(wasm.status), `${id}: ${wasm.reason}`);
    assert.equal(native.status, 'returned', id);
    // glibc's pthread_join acts on a request only if it has to wait.
    if (id !== 'pthread_join/c-cancel-pending') assert.notEqual(native.verdict, 'violates', id);
  }
});

test('where the library hides a difference, plain C shows it', (t) => {
  if (comparison.versions.emcc !== 'Emscripten 3.1.6') return t.skip('another version');
  for (const [hidden, shown] of [
    ['sem_wait/cancelled', 'sem_wait/c-cancelled'],
    ['pthread_exit/main-thread', 'pthread_exit/c-main-unproxied'],
  ]) {
    assert.deepEqual([row(hidden).same, row(hidden).library], [true, true]);
    assert.deepEqual([row(shown).same, row(shown).wasm.verdict], [false, 'violates']);
  }
});

test('every difference has a known cause, and the summary of them fits 100 lines', () => {
  const { scenarios, causes, summary } = comparison;
  const explained = scenarios.filter(({ cause }) => cause && cause !== 'unknown');
  assert.deepEqual(
    scenarios.filter(({ cause }) => cause === 'unknown'),
    [],
  );
  assert.equal(explained.length, summary.different);
  assert.deepEqual(
    causes.flatMap((cause) => cause.scenarios).sort(),
    explained.map(({ id }) => id).sort(),
  );
  const report = overviewReport(comparison, false);
  assert.ok(report.split('\n').length <= 100);
  for (const { advice } of causes) assert.ok(report.includes(advice), advice);
});

test('no cause is listed for an Emscripten that no longer has it', () => {
  const { causes, versions } = comparison;
  const [version] = /[\d.]+/.exec(versions.emscripten);
  const isGone = ({ goneIn }) => goneIn?.localeCompare(version, 'en', { numeric: true }) <= 0;
  const gone = Object.values(CAUSES).flat().filter(isGone);
  assert.deepEqual(
    causes.filter(({ id }) => gone.some((cause) => cause.id === id)),
    [],
  );
});

test("the manual's piece of compare is real", () => {
  // The counts depend on the right to use real-time policies.
  const uncounted = (text) => text.replace(/\(\d+ scenarios?\)/g, '');
  const [, piece] = /```console\n.* compare.*\n([^`]*)```/.exec(
    readFileSync(`${root}docs/compare.md`, 'utf8'),
  );
  const report = uncounted(overviewReport(comparison, false));
  for (const part of uncounted(piece).split('…\n')) assert.ok(report.includes(part), part);
});

test('Emscripten 3 reports no dead owner and refuses ceilings', (t) => {
  if (!comparison.versions.emscripten.startsWith('Emscripten 3.')) return t.skip('another version');
  const death = row('pthread_mutexattr_setrobust/owner-ends');
  assert.deepEqual([death.native.outcome, death.wasm.outcome], ['EOWNERDEAD', 'ETIMEDOUT']);
  assert.equal(death.same, false);
  const ceiling = row('pthread_mutex_getprioceiling/reads');
  assert.deepEqual([ceiling.native.verdict, ceiling.wasm.verdict], ['conforms', 'unsupported']);
});

test("glibc 2.36's trylock wedges an unrecoverable mutex", (t) => {
  if (comparison.versions.libc !== 'glibc 2.36') return t.skip('another C library');
  assert.deepEqual(row('pthread_mutexattr_setrobust/unrecoverable-trylock').native, {
    status: 'returned',
    outcome: ['ENOTRECOVERABLE', 'EBUSY', 'ETIMEDOUT'],
    verdict: 'violates',
  });
});

test("the library's answers are marked, and the host's are not", () => {
  assert.equal(row('pthread_mutex_destroy/locked').wasm.guarded, true);
  for (const id of ['pthread_create/detached', 'pthread_attr_setscope/invalid'])
    assert.equal(row(id).native.guarded, undefined);
});

test('rows in which the library stands in say what it did, and their neighbours do not', () => {
  for (const [id, phrase] of Object.entries({
    'sem_wait/cancelled': 'acts on the cancel request',
    'pthread_cancel/no-point-reached': 'acts on the cancel request',
    'pthread_exit/main-thread': 'ends the main thread, keeps the cleanup handlers',
    'pthread_cleanup_pop/executes': 'keeps the cleanup handlers',
    'pthread_cleanup_pop/removes': 'keeps the cleanup handlers',
    'pthread_once/race': 'queues the callers of pthread_once',
    'pthread_key_create/destructor-rounds': 'runs the destructors',
    'pthread_key_create/destructor-repeats': undefined,
    'pthread_exit/no-exit-handlers': undefined,
    'pthread_once/first-call-only': undefined,
    'sem_trywait/takes': undefined,
    'pthread_mutex_destroy/locked': undefined,
  }))
    for (const backend of BACKENDS) assert.equal(row(id)[backend].library, phrase, id);
  const ceiling = row('pthread_mutex_setprioceiling/takes-the-lock').native;
  if (ceiling.status !== 'skipped') assert.equal(ceiling.library, 'waits for the mutex to be free');
});

test('a host need not detect a scheduling error that POSIX makes optional', () => {
  for (const [id, outcome, verdict] of [
    ['pthread_attr_setschedpolicy/invalid', [0, 'changed'], 'conforms'],
    ['pthread_attr_setschedparam/out-of-range', 'ran', 'conforms'],
    ['pthread_setschedparam/invalid', [0, 'unchanged'], 'conforms'],
    ['pthread_setschedparam/unprivileged', [0, 'unchanged'], 'conforms'],
    ['pthread_setschedprio/invalid', [0, 'unchanged'], 'conforms'],
    ['pthread_setschedparam/invalid', ['EINVAL', 'changed'], 'violates'],
    ['pthread_create/unprivileged', 'created, with no policy', 'violates'],
  ])
    assert.equal(verdictOf(row(id), { status: 'returned', outcome }), verdict, id);
});

test('the table fits 80 columns, and has the summary and the differences first', () => {
  const lines = terminalReport(comparison, false).split('\n');
  assert.deepEqual(
    lines.filter((line) => line.length > 80),
    [],
  );
  assert.match(lines[0], new RegExp(`^${comparison.scenarios.length} scenarios: `));
  const place = ({ id }) => lines.findIndex((line) => `${line.slice(2)} `.startsWith(`${id} `));
  const compared = comparison.scenarios.filter(
    ({ native, wasm, library }) => native.verdict && wasm.verdict && !library,
  );
  const differing = compared.filter(({ same }) => !same).map(place);
  assert.equal(differing.length, comparison.summary.host.different);
  assert.ok(Math.min(...differing) > 0);
  assert.ok(Math.max(...differing) < Math.min(...compared.filter(({ same }) => same).map(place)));
});

test('each difference has its mark and its porting advice, and the rest is compact', () => {
  const table = terminalReport(comparison, false);
  const squeezed = (text) => text.replace(/\s/g, '');
  for (const { same, native, wasm, porting } of comparison.scenarios)
    if (!same && native.verdict && wasm.verdict)
      assert.ok(squeezed(table).includes(squeezed(`Porting: ${porting}`)), porting);
  assert.equal(row('pthread_create/default-stack').implementationDefined, true);
  assert.match(table, /^~ pthread_create\/default-stack$/m);
  assert.match(table, /^≠ pthread_mutex_getprioceiling\/reads$/m);
  assert.match(table, /^ {2}pthread_mutex_destroy\/locked +EBUSY \[guard\]$/m);
  const rest = table.slice(table.indexOf('The same on both ('));
  assert.ok(rest.split('\n').length < 1.5 * comparison.summary.host.same);
});

test('an outcome cannot control the terminal or widen the table', () => {
  const outcome = `\x1b[2J\r\n\x9b\u202e${'x'.repeat(200)}`;
  const [first] = comparison.scenarios;
  const odd = {
    ...comparison,
    scenarios: [{ ...first, same: false, wasm: { ...first.wasm, outcome } }],
  };
  const table = terminalReport(odd, false);
  assert.ok(table.includes('\\u001b[2J'));
  assert.ok(table.split('\n').every((line) => line.length <= 80));
  for (const report of [table, jsonReport(odd)])
    assert.doesNotMatch(report.replaceAll('\n', ''), /[\p{Cc}\p{Cf}]/u);
  assert.equal(JSON.parse(jsonReport(odd)).scenarios[0].wasm.outcome, outcome);
});

test('every assertion is cited or explained, and the page about them is current', () => {
  assert.deepEqual(
    coverage.filter((entry) => !entry.complete),
    [],
  );
  assert.equal(readFileSync(PAGE, 'utf8'), page());
});
