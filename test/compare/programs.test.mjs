// `compare prog.c`, with the real compilers and browser.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { splitWords } from '../../dist/compare/programs/words.js';
import { terminalReport } from '../../dist/compare/report/terminal.js';
import { execute } from '../support/harness.mjs';
import { assertRefused, byId, compare, compareJson, folderWith, noBrowser } from './support.mjs';

const HEADERS = ['pthread', 'signal', 'stdio', 'stdlib', 'unistd']
  .map((name) => `#include <${name}.h>\n`)
  .join('');
const program = (body, before = '') => `${HEADERS}${before}\nint main(void) { ${body} }\n`;
const NATIVE_ONLY = { EMCC: 'no-such-emcc' };

const ANSWER = program(
  `pthread_t thread;
  pthread_create(&thread, 0, greet, "first é");
  pthread_join(thread, 0);
  /* pthread_kill( */ puts("pthread_mutexattr_setprotocol");
  printf("%s", SIDE);
  return 3;`,
  'static void *greet(void *text) { puts(text); return 0; }',
);
const ABORT = program('puts("before"); abort();');
const SIDES = ['--cflags', `-DSIDE='"one side"' -O2`, '--emflags', `-DSIDE='"other"'`];

test('a program is one row, with its status, output, commands and measures', async () => {
  const cwd = folderWith({ 'answer.c': ANSWER });
  const comparison = await compareJson(['answer.c', '--runs', '1', ...SIDES], { cwd });
  const [{ id, same, native, wasm, commands }] = comparison.scenarios;
  const shared = 'first é\npthread_mutexattr_setprotocol\n';
  assert.deepEqual([id, same], ['answer.c', false]);
  assert.deepEqual(native.outcome, { exitCode: 3, stdout: `${shared}one side` });
  for (const { measured } of [native, wasm]) {
    assert.equal(measured.peakThreads, 2);
    assert.ok(measured.deepestStack > 0 && measured.peakMemory > 0 && measured.milliseconds >= 0);
  }
  assert.deepEqual(wasm.outcome, { exitCode: 3, stdout: `${shared}other` });
  assert.match(comparison.versions.emscripten, /^Emscripten \d/);
  assert.deepEqual(comparison.causes, []);
  assert.deepEqual(readdirSync(cwd), ['answer.c']);

  const report = terminalReport(comparison, false);
  assert.match(report, /- one side \(no newline\)\n +\+ other \(no newline\)\n/);
  assert.match(
    report,
    /proven by a run with them:\n +-pthread -sEXIT_RUNTIME -sPTHREAD_POOL_SIZE=1 '-DSIDE/,
  );
  assert.ok(report.includes(commands.wasm));
  const again = commands.native.replace(/-o \S+/, '-o again');
  assert.equal(
    (await execute('sh', ['-c', `${again}; ./again`], { cwd })).stdout,
    native.outcome.stdout,
  );
  const pasted = commands.wasm.replace(/-o \S+/, '-o again.js');
  const { code, stderr } = await execute('sh', ['-c', pasted], { cwd, timeout: 180_000 });
  assert.equal(code, 0, stderr);
});

test("a baseline shows how a crashed program's output changed", async () => {
  const options = { cwd: folderWith({ 'abort.c': ABORT }), env: NATIVE_ONLY };
  const saved = JSON.stringify(await compareJson(['abort.c'], options));
  writeFileSync(join(options.cwd, 'base.json'), saved.replace('before', 'earlier'));
  const { stdout } = await compare(['abort.c', '--baseline', 'base.json'], options);
  assert.match(stdout, /was: crashed: SIGABRT, after printing "earlier.*\n.*now: .*"before/);
});

test('a crash, a hang and a failed build are each told apart', async () => {
  const cwd = folderWith({
    'abort.c': ABORT,
    'hang.c': program('puts("waiting"); for (;;) sleep(1);'),
    'unlinked.c': program(
      'return absent();',
      '#ifdef __EMSCRIPTEN__\nint absent(void);\n#else\nint absent(void) { return 0; }\n#endif',
    ),
  });
  const rows = byId(await compareJson(['abort.c', 'unlinked.c'], { cwd }));
  const { native, wasm, same } = rows['abort.c'];
  assert.deepEqual(
    [native.status, native.reason, native.stdout],
    ['crashed', 'SIGABRT', 'before\n'],
  );
  assert.deepEqual([wasm.status, wasm.stdout, same], ['crashed', 'before\n', true]);
  assert.equal(rows['unlinked.c'].native.status, 'returned');
  assert.equal(rows['unlinked.c'].wasm.status, 'unbuildable');
  assert.match(rows['unlinked.c'].wasm.reason, /undefined symbol: absent/);
  const crashes = rows['abort.c'].findings.map(({ id, side, locations }) => [
    id,
    side,
    ...locations,
  ]);
  assert.deepEqual(crashes, [
    ['crash', 'native', 'abort.c:7'],
    ['crash', 'wasm', 'abort.c:7'],
  ]);
  const {
    scenarios: [hang],
    summary,
  } = await compareJson(['hang.c', '--timeout', '600'], { cwd });
  assert.deepEqual(
    [hang.native.status, hang.wasm.status, hang.same, summary.uncompared],
    ['hung', 'hung', true, 1],
  );
  assert.deepEqual(
    hang.findings.map(({ id }) => id),
    ['still-running', 'still-running'],
  );
});

test('--browser adds a third side', { skip: noBrowser }, async () => {
  const [cwd, TMPDIR] = [folderWith({ 'answer.c': ANSWER, 'abort.c': ABORT }), folderWith()];
  const args = [
    'answer.c',
    'abort.c',
    '--browser',
    '--runs',
    '1',
    '--timeout',
    '60000',
    '--emflags',
    '-sPROXY_TO_PTHREAD',
    ...SIDES,
  ];
  const comparison = await compareJson(args, { cwd, env: { TMPDIR } });
  const [answer, abort] = comparison.scenarios;
  assert.deepEqual(answer.browser.outcome, answer.wasm.outcome);
  assert.deepEqual([abort.browser.status, abort.browser.stdout], ['crashed', 'before\n']);
  assert.deepEqual(abort.findings.find(({ side }) => side === 'browser').locations, ['abort.c:7']);
  assert.match(comparison.versions.browser, /Chrom.* \d+/);
  assert.deepEqual(readdirSync(TMPDIR), []);
});

test('a missing compiler or browser gives the remedy, and the rest still runs', async () => {
  const cwd = folderWith({ 'fine.c': program('return 0;') });
  const env = { ...NATIVE_ONLY, CC: 'env cc', CHROME_BIN: 'no-such-browser' };
  const { scenarios, summary } = await compareJson(['fine.c', '--browser'], { cwd, env });
  const [{ native, wasm, browser, commands }] = scenarios;
  assert.deepEqual([native.status, summary.uncompared], ['returned', 1]);
  assert.match(commands.native, /^env cc /);
  assert.match(wasm.reason, /^no-such-emcc was not found\. Install Emscripten.*set EMCC/);
  assert.match(browser.reason, /^no-such-browser was not found\. Install Chromium/);
  const builtIn = await compareJson(['--filter', 'sem_wait/c-'], { env: NATIVE_ONLY });
  assert.match(builtIn.scenarios[0].wasm.reason, /Install Emscripten/);
  assert.deepEqual(builtIn.causes, []);
});

test("a program's name and output stay text", async () => {
  const name = `-$(touch ran) '<img src=x>\x1b[2J.c`;
  const cwd = folderWith({ [name]: program('puts("\\033[2J</pre><script>x</script>\\377");') });
  const args = ['--html', 'report.html', '--', name];
  const { code, stdout } = await compare(args, { cwd, env: NATIVE_ONLY });
  assert.equal(code, 0);
  assert.match(stdout, /native +exit 0\n.*\\u001b\[2J<\/pre>/s);
  assert.doesNotMatch(stdout.replaceAll('\n', ''), /\p{Cc}/u);
  assert.doesNotMatch(readFileSync(join(cwd, 'report.html'), 'utf8'), /<img|<script>x/);
  assert.equal(existsSync(join(cwd, 'ran')), false);
});

test("a baseline notices a program's new output, even past what is kept", async () => {
  const flood = program('for (int i = 0; i < 300000; i++) puts("line"); puts(LAST);');
  const cwd = folderWith({ 'flood.c': flood });
  const args = (last) => ['flood.c', '--runs', '1', `--cflags=-DLAST='"${last}"'`];
  const saved = await compareJson(args('a'), { cwd, env: NATIVE_ONLY });
  writeFileSync(join(cwd, 'base.json'), JSON.stringify(saved));
  for (const [last, status] of Object.entries({ a: 0, b: 1 })) {
    const again = [...args(last), '--baseline', 'base.json'];
    assert.equal((await compare(again, { cwd, env: NATIVE_ONLY })).code, status);
  }
});

test("a baseline overlooks a program's noise, and not a change beside it", async () => {
  const cwd = folderWith({
    'pid.c': program('printf("process %d found %d\\n", getpid(), FOUND);'),
  });
  const args = (found) => ['pid.c', `--cflags=-DFOUND=${found}`];
  writeFileSync(
    join(cwd, 'base.json'),
    JSON.stringify(await compareJson(args(0), { cwd, env: NATIVE_ONLY })),
  );
  for (const found of [0, 1]) {
    const again = [...args(found), '--baseline', 'base.json'];
    assert.equal((await compare(again, { cwd, env: NATIVE_ONLY })).code, found);
  }
});

const LITTER = program(`int ready[2];
  pipe(ready);
  pid_t stray = fork();
  if (!stray) { setsid(); write(ready[1], "", 1); pause(); }
  read(ready[0], ready, 1);
  FILE *notes = fopen("pids", "w");
  fprintf(notes, "%d %d", getpid(), stray);
  fclose(notes);
  if (SIGNAL) { kill(getppid(), SIGNAL); pause(); }`);
const AWAIT_CLEAN = `for pid in $(cat pids); do while grep -qs '^State:.[^Z]' /proc/$pid/status; do sleep 0.05; done; done
  while [ -n "$(ls "$1")" ]; do sleep 0.05; done`;

for (const signal of [0, 'SIGINT', 'SIGKILL']) {
  test(`no process or file outlives ${signal || 'a run'}`, async () => {
    const [cwd, TMPDIR] = [folderWith({ 'litter.c': LITTER }), folderWith()];
    const args = ['litter.c', '--cflags', `-DSIGNAL=${signal}`, '--timeout', '600000'];
    const ended = await compare(args, { cwd, env: { ...NATIVE_ONLY, TMPDIR } });
    assert.equal(ended.signal ?? ended.code, signal);
    assert.match(readFileSync(join(cwd, 'pids'), 'utf8'), /^\d+ \d+$/);
    assert.equal((await execute('sh', ['-c', AWAIT_CLEAN, 'sh', TMPDIR], { cwd })).code, 0);
  });
}

test('a wrong call about programs is refused', async () => {
  const cwd = folderWith({ 'a.c': '' });
  await assertRefused(['missing.c'], /missing\.c does not exist/, { cwd });
  await assertRefused(['own.mjs', '--browser'], /--browser needs a C or C\+\+ program/, { cwd });
  await assertRefused(['a.c', '--cflags', '-D"x'], /--cflags has an unclosed quote/, { cwd });
  await assertRefused(['--html', 'a.c'], /needs the name of a page/, { cwd });
  await assertRefused(['Makefile'], /--dir \. --build make --run/, { cwd });
  await assertRefused(['--dir', '.', '--build', 'make'], /needs both --build/, { cwd });
  await assertRefused(['--build', 'make', '--run', './a < in'], /use --stdin/, { cwd });
  await assertRefused(['a.c', '--runs', '0'], /--runs must be a whole number/, { cwd });
  await assertRefused(['a.c', '--ignore', '('], /--ignore needs a regular expression/, { cwd });
  await assertRefused(['a.c', '--stdin', 'absent'], /absent does not exist/, { cwd });
  await assertRefused(['a.c', '--keep', '.'], /must be a new or an empty folder/, { cwd });
});

test('flags are split as a shell splits them', async () => {
  const text = String.raw` -a  'b c'"d \" \n"e\ f '' -DX=\"y\" `;
  const { stdout } = await execute('sh', ['-c', `printf '%s\\0' ${text}`]);
  assert.deepEqual(splitWords(text, 'flags'), stdout.split('\0').slice(0, -1));
});
