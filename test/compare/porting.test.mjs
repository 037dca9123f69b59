// `compare` as a porter uses it: on a project, and to learn where it fails and what it needs.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { root } from '../support/harness.mjs';
import { compare, compareJson, folderWith, noBrowser } from './support.mjs';

const HEADERS =
  '#include <pthread.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n#include <unistd.h>\n';
// With this, no run is spent on trying main on the main thread.
const PROXIED = ['--emflags', '-sPROXY_TO_PTHREAD'];
const PATIENT = ['--timeout', '60000'];

async function rowFor(files, args) {
  const cwd = folderWith(files);
  const {
    scenarios: [row],
    ...comparison
  } = await compareJson([...PATIENT, ...args], { cwd });
  /** The place of the line that has this text. */
  const at = (file, text) =>
    `${file}:${files[file].split('\n').findIndex((line) => line.includes(text)) + 1}`;
  const finding = (id, side = 'wasm') =>
    row.findings.find((one) => one.id === id && one.side === side);
  return { ...comparison, row, cwd, at, finding };
}

const PROJECT = {
  'main.c': `${HEADERS}void shout(char *text);
int main(int count, char **args) {
  static char line[64], block[3 << 20];
  shout(fgets(line, sizeof line, stdin));
  printf("%s %s %d %s", args[0], args[1], isatty(1), line);
  fflush(stdout);
  memset(block, 'x', sizeof block);
  if (write(1, block, sizeof block) != sizeof block || remove("eaten.txt")) return 1;
  fprintf(stderr, "pointers of %zu\\n", sizeof args);
  FILE *out = fopen("sizes.txt", "w");
  fprintf(out, "%zu\\n", sizeof(long));
  return fclose(out);
}`,
  'shout.c':
    '#include <ctype.h>\nvoid shout(char *text) { for (; *text; text++) *text = toupper(*text); }',
  'input.txt': 'quiet\n',
  'eaten.txt': '',
  'shout.o': 'left by an earlier build',
  Makefile:
    'CC=gcc\nCFLAGS=-O2\nLDFLAGS=\napp: main.o libshout.a\n\t$(CC) -o app main.o libshout.a\nlibshout.a: shout.o\n\tar rcs $@ $^\n',
  'CMakeLists.txt':
    'cmake_minimum_required(VERSION 3.10)\nproject(app C)\nadd_library(shout shout.c)\nadd_executable(app main.c)\ntarget_link_libraries(app shout)\n',
};

for (const [name, args, program] of [
  ['Make', ['--dir', '.', '--build', 'make', '--run', "./app 'a b'"], './app'],
  [
    'CMake',
    ['--dir', '.', '--build', 'cmake -B out && cmake --build out', '--run', "out/app 'a b'"],
    'out/app',
  ],
  ['--link', ['--link', 'main.c', 'shout.c', '--', 'a b'], './main'],
]) {
  test(`${name}: arguments, input, a large output and written files are compared`, async () => {
    const { row, cwd, finding } = await rowFor(PROJECT, [
      '--runs',
      '2',
      '--stdin',
      'input.txt',
      '--keep',
      'kept',
      ...args,
    ]);
    for (const { outcome, reason } of [row.native, row.wasm]) {
      assert.equal(outcome?.exitCode, 0, reason);
      assert.ok(outcome.stdout.startsWith(`${program} a b 0 QUIET\nxxx`));
    }
    assert.deepEqual(
      row.differences.map(({ before, after }) => before + after),
      ['pointers of 8\npointers of 4\n', '8\n4\n'],
    );
    assert.deepEqual([row.same, row.flags, row.flagsProven], [false, ['-sNODERAWFS'], true]);
    assert.deepEqual(row.sameFiles, ['eaten.txt']);
    assert.match(finding('file-differs').text, /sizes\.txt/);
    const kept = ['native', 'wasm'].map((side) =>
      readFileSync(join(cwd, 'kept', side, 'sizes.txt'), 'utf8'),
    );
    assert.deepEqual(kept, ['8\n', '4\n']);
    if (name !== '--link')
      assert.deepEqual(readdirSync(cwd).sort(), [...Object.keys(PROJECT), 'kept'].sort());
  });
}

test('a deadlock is placed on each side, with who holds what', async () => {
  const source = `#include <condition_variable>
#include <mutex>
#include <thread>
static std::mutex left, right, gate;
static std::condition_variable arrived;
static int count;
static void cross(std::mutex &first, std::mutex &second) {
  std::lock_guard<std::mutex> held(first);
  {
    std::unique_lock<std::mutex> lock(gate);
    count++;
    arrived.notify_all();
    arrived.wait(lock, [] { return count == 2; });
  }
  std::lock_guard<std::mutex> wanted(second);
}
int main() {
  std::thread one([] { cross(left, right); }), two([] { cross(right, left); });
  std::thread idle([] { std::unique_lock<std::mutex> lock(gate); arrived.wait(lock, [] { return count == 3; }); });
  one.join();
}`;
  const args = ['cross.cpp', '--html', 'page.html', ...(noBrowser ? [] : ['--browser'])];
  const { row, at, finding, summary, cwd } = await rowFor({ 'cross.cpp': source }, args);
  assert.deepEqual([row.same, summary.uncompared], [true, 1]);
  for (const side of ['native', 'wasm', ...(noBrowser ? [] : ['browser'])]) {
    const { locations, details } = finding('deadlock', side);
    assert.deepEqual(
      locations,
      ['one.join', 'wanted', 'idle'].map((text) => at('cross.cpp', text)),
      side,
    );
    const pattern =
      /^main waits in pthread_join .*for thread 1\nthread 1 .*held by thread 2\nthread 2 .*held by thread 1\nthread 3 waits in pthread_cond_wait/;
    assert.match(details.map(({ text }) => text).join('\n'), pattern);
  }
  assert.match(
    readFileSync(join(cwd, 'page.html'), 'utf8'),
    /<pre>std::lock_guard&#60;std::mutex&#62; wanted/,
  );
});

test("the README's and the manual's pieces of a port are real", async () => {
  const blockIn = (page, language) =>
    readFileSync(root + page, 'utf8')
      .split(`\`\`\`${language}\n`)[1]
      .split('```')[0];
  const cwd = folderWith({
    'sum.c': blockIn('docs/porting.md', 'c'),
    Makefile: 'prog: sum.c\n\t$(CC) -o prog sum.c\n',
  });
  const args = ['--dir', '.', '--build', 'make', '--run', './prog', '--runs', '1', ...PATIENT];
  const { stdout } = await compare(args, { cwd });
  for (const page of ['README.md', 'docs/porting.md'])
    for (const part of blockIn(page, 'console').replace(/.*\n/, '').split('…\n'))
      assert.ok(stdout.includes(part), `${part}is not in\n${stdout}`);
});

test('exceptions and Workers are needed only as a run showed', async () => {
  const source = `#include <cstdio>\n#include <thread>
int main() {
  std::thread worker([] { try { throw 7; } catch (int n) { std::printf("%d\\n", n); } });
  worker.join();
}`;
  const { row, at, finding } = await rowFor({ 'a.cpp': source }, ['a.cpp', '--runs', '1']);
  assert.deepEqual([row.same, row.wasm.outcome.stdout], [true, '7\n']);
  assert.deepEqual([row.flags, row.flagsProven], [['-fexceptions', '-sPTHREAD_POOL_SIZE=1'], true]);
  assert.deepEqual(finding('needs-flag').locations, [at('a.cpp', 'throw')]);
  assert.deepEqual(finding('needs-worker').locations, [at('a.cpp', 'join')]);
});

test("C11's threads are counted in wasm, and natively their progress is no deadlock", async () => {
  const source = `#include <threads.h>
static int run(void *nothing) { while (FOREVER) thrd_sleep(&(struct timespec){0, 1000000}, 0); return 5; }
int main(void) { thrd_t thread; int result; thrd_create(&thread, run, 0); thrd_join(thread, &result); return result; }`;
  const flags = ['--cflags', '-DFOREVER=1', '--emflags', '-DFOREVER=0'];
  const { row } = await rowFor({ 'a.c': source }, [
    'a.c',
    '--runs',
    '1',
    '--timeout',
    '4000',
    ...flags,
    ...PROXIED,
  ]);
  assert.deepEqual([row.wasm.outcome.exitCode, row.wasm.measured.peakThreads], [5, 2]);
  assert.deepEqual(
    row.findings.map(({ id }) => id),
    ['still-running'],
  );
});

test('a thread whose stack is freed by the exit of its program has not overflowed', async () => {
  // Main spoils its cookie as the free does, and the exit waits until its Worker has complained.
  const source = `${HEADERS}#ifdef __EMSCRIPTEN__
#include <emscripten.h>
#include <emscripten/stack.h>
static void wait_for_complaint(void) {
  EM_ASM({ for (var until = Date.now() + 5000; Date.now() < until && !require('fs').fstatSync(2).size; ); });
}
#endif
int main(void) {
#if defined(__EMSCRIPTEN__) && __EMSCRIPTEN_major__ * 10000 + __EMSCRIPTEN_minor__ * 100 + __EMSCRIPTEN_tiny__ <= 30106
  atexit(wait_for_complaint);
  memset((void *)emscripten_stack_get_end(), 0, 16);
#endif
  return 3;
}`;
  const { row } = await rowFor({ 'a.c': source }, ['a.c', '--runs', '1', ...PROXIED]);
  assert.deepEqual([row.wasm.outcome?.exitCode, row.same, row.findings], [3, true, []]);
});

test('a stack that overflows is placed, and given the room that it had natively', async () => {
  const source = `${HEADERS}static int sink(int depth) { volatile char pad[4096]; pad[0] = 1; pad[depth % 4096] = 1; return depth ? sink(depth - 1) + pad[0] : 0; }
static void *run(void *depth) { printf("%d\\n", sink(700)); return depth; }
int main(void) { pthread_t thread; pthread_create(&thread, 0, run, 0); return pthread_join(thread, 0); }`;
  const { row, at, finding, causes } = await rowFor({ 'a.c': source }, [
    'a.c',
    '--runs',
    '1',
    ...PROXIED,
  ]);
  assert.equal(finding('stack-overflow').locations[0], at('a.c', 'sink'));
  assert.ok(
    row.native.measured.deepestStack > 700 * 4096 && row.native.measured.deepestStack < 3 << 20,
  );
  assert.deepEqual(
    [row.same, row.flags[0], row.flagsProven],
    [false, '-sDEFAULT_PTHREAD_STACK_SIZE=8mb', true],
  );
  assert.deepEqual(
    causes.map(({ id }) => id),
    ['stack-size'],
  );
});

test('fewer threads are a finding, noise is not, and --check fails on a finding', async () => {
  const source = `${HEADERS}#include <time.h>
static void *idle(void *nothing) { return nothing; }
int main(void) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  printf("started at %ld\\nwidth %zu\\n", (long)now.tv_nsec, sizeof(long));
  pthread_t thread;
  if (THREADED) return pthread_create(&thread, 0, idle, 0) || pthread_join(thread, 0);
}`;
  const cwd = folderWith({ 'a.c': source });
  const check = (threaded) =>
    compare(
      [
        'a.c',
        '--check',
        '--ignore',
        '^width',
        '--cflags',
        `-DTHREADED=${threaded}`,
        '--emflags',
        '-DTHREADED=0',
        ...PATIENT,
      ],
      { cwd },
    );
  const [alike, fewer] = await Promise.all([0, 1].map(check));
  assert.deepEqual([alike.code, fewer.code], [0, 1]);
  assert.match(alike.stdout, /1 the same.*varies between runs.*started\s+at/s);
  assert.match(
    fewer.stdout,
    /1 the same.*fewer-threads \(wasm\)\n +It used 2 threads natively and 1.*--check fails: fewer-threads/s,
  );
});

test('a cause is named where a run shows it', async () => {
  const cwd = folderWith({
    'exit.cpp': `${HEADERS}struct Noisy { ~Noisy() { puts("destroyed"); } };
static void *run(void *) { Noisy noisy; pthread_exit(0); }
int main() { pthread_t thread; pthread_create(&thread, 0, run, 0); return pthread_join(thread, 0); }`,
    'cast.c': `${HEADERS}static void task(void) { puts("ran"); }
int main(void) { int (*volatile call)(int) = (int (*)(int))task; call(1); }`,
  });
  const { causes } = await compareJson(
    ['exit.cpp', 'cast.c', '--runs', '1', ...PROXIED, ...PATIENT],
    { cwd },
  );
  assert.deepEqual(
    causes.map(({ id, scenarios }) => [id, ...scenarios]),
    [
      ['exit-skips-destructors', 'exit.cpp'],
      ['cast-function', 'cast.c'],
    ],
  );
});
