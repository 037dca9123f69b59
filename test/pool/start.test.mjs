// A thread that cannot start says why. The watchdog is far shorter than the library's last resort.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { both, execute, temporaryFolder } from '../support/harness.mjs';
import { programText, runProgram } from '../support/programs.mjs';

const AT_ONCE = { timeout: 20_000 };

/** Prints the code and the cause of each way to start a thread. */
async function tryEach({ Thread }) {
  const ways = [
    () => Thread.spawn(() => 'ran').join(),
    () => Thread.spawn(() => 'ran', 0, { isolated: true }).join(),
    () => Thread.prewarm(1),
    () => Thread.joinAll(Array.from({ length: 500 }, () => Thread.spawn(() => 'ran'))),
  ];
  for (const way of ways) {
    try {
      console.log(await way());
    } catch ({ code, message, cause }) {
      console.log(code, cause.code, message.includes(cause.message));
    }
  }
}

for (const [where, condition] of [
  ['every Worker', '!isMainThread'],
  ['the Workers of threads', 'workerData?.pool && !workerData.state'],
]) {
  for (const [how, failure, code] of [
    ['throws', 'process.chdir(".")', 'ERR_WORKER_UNSUPPORTED_OPERATION'],
    ['exits', 'process.exit(1)', 'undefined'],
  ]) {
    both(`a preload that ${how} in ${where} is the cause`, async ({ backend }) => {
      const preload = `${temporaryFolder()}/preload.cjs`;
      const names = "const { isMainThread, workerData } = require('node:worker_threads');";
      writeFileSync(preload, `${names} if (${condition}) ${failure};`);
      const options = { ...AT_ONCE, flags: ['--require', preload] };
      const child = await runProgram(backend, tryEach, options);
      assert.deepEqual(
        [child.stdout, child.code],
        [`EAGAIN ${code} true\n`.repeat(4), 0],
        child.stderr,
      );
    });
  }
}

both('a shortage of descriptors is the cause, and passes', async ({ backend }) => {
  const program = ({ Thread }) => {
    const fs = require('node:fs');
    const taken = [];
    Thread.stats();
    try {
      for (;;) taken.push(fs.openSync('/dev/null', 'r'));
    } catch {
      // The table is full.
    }
    const causes = new Set();
    for (; ; fs.closeSync(taken.pop()), fs.closeSync(taken.pop())) {
      try {
        return console.log(Thread.spawn(() => 'ran').join(), ...causes);
      } catch ({ code, cause }) {
        causes.add(`${code}:${/EMFILE/.test(cause.message)}`);
      }
    }
  };
  const args = ['-c', 'ulimit -n 100; exec "$@"', 'sh', process.execPath, '-e'];
  const { stdout, stderr } = await execute('sh', [...args, programText(backend, program)], AT_ONCE);
  assert.equal(stdout, 'ran EAGAIN:true\n', stderr);
});

both("an error in the library's own end of a thread is the cause", ({ Thread }) => {
  const sabotage = () => {
    process.hasUncaughtExceptionCaptureCallback = () => JSON.parse('{');
  };
  assert.throws(
    () => Thread.spawn(sabotage).join(),
    ({ code, cause }) => code === 'ERR_THREAD_STOPPED' && cause instanceof SyntaxError,
  );
  assert.equal(Thread.spawn(() => 'next').join(), 'next');
});
