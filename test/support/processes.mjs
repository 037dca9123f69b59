import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setImmediate as turn } from 'node:timers/promises';
import { pathOf } from '../../dist/interprocess/files.js';
import { needs, root } from './harness.mjs';
import { withMounts } from './mounts.mjs';
import { isAsleep } from './threads.mjs';

let names = 0;

export function unlinkAtExit(name) {
  process.setMaxListeners(0).on('exit', () => rmSync(pathOf(name), { force: true }));
}

/** A name that nothing else uses, and that is unlinked when this process exits. */
export function freshName(suffix = '') {
  const name = `test ${process.pid}.${++names}${suffix}`;
  unlinkAtExit(name);
  return name;
}

/**
 * Runs `body(pt, argument, say)` in another process, which lives until it is killed or the body ends.
 * `heard()` gives the next thing that it says. `tell()` sends it a line of JSON.
 * `entry` is the build that it loads.
 */
export function startProcess(
  body,
  argument,
  { wrapper = [], flags = [], env, entry = `${root}dist/native.js` } = {},
) {
  const program = `(${body})(require(${JSON.stringify(entry)}), ${JSON.stringify(argument)},
    (value = null) => require('node:fs').writeSync(1, JSON.stringify(value) + '\\n'))`;
  const [command, ...args] = [...wrapper, process.execPath, ...flags, '-e', program];
  const child = spawn(command, args, {
    stdio: ['pipe', 'pipe', 'inherit'],
    env: { ...process.env, ...env },
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const exited = once(child, 'exit');
  return {
    pid: child.pid,
    exited,
    async heard() {
      const { value, done } = await lines.next();
      if (done) throw new Error(`The process ended first: ${await exited}`);
      return JSON.parse(value);
    },
    tell: (value) => child.stdin.write(`${JSON.stringify(value)}\n`),
    signal: (signal) => child.kill(signal),
    kill: () => child.kill('SIGKILL') && exited,
  };
}

/** Gives what `body(pt, argument)` returns in another process, or the error as text. */
export async function outcomeOf(body, argument, options) {
  const guarded = `(pt, argument, say) => {
    try { say((${body})(pt, argument)); } catch (error) { say(error.message); }
  }`;
  const child = startProcess(guarded, argument, options);
  const outcome = await child.heard();
  await child.exited;
  return outcome;
}

/** Options for a process that has mounts of its own, made by this command. */
export function afterMounting(command) {
  const wrapper = withMounts(command);
  needs(spawnSync(wrapper[0], [...wrapper.slice(1), 'true']).status === 0, `cannot ${command}`);
  return { wrapper };
}

/** Resolves to a process that holds `Mutex.open(name)`, with its event loop blocked. */
export async function startHolder(name, options) {
  const holder = startProcess(
    ({ Mutex, Thread }, name, say) => {
      say(Mutex.open(name).lock().ownerDied);
      Thread.sleep(Infinity);
    },
    name,
    options,
  );
  return { ...holder, ownerDied: await holder.heard() };
}

/** Resolves once the main thread of a process sleeps, in a wait or in its event loop. */
export async function untilAsleep(pid) {
  while (!isAsleep(pid)) await turn();
}

/** Resolves once every thread of a process sleeps. */
export async function untilIdle(pid) {
  for (;;) {
    try {
      if (readdirSync(`/proc/${pid}/task`).every(isAsleep)) return;
    } catch (error) {
      // A thread may end between the listing and the reading.
      if (error.syscall === 'scandir' || !['ENOENT', 'ESRCH'].includes(error.code)) throw error;
    }
    await turn();
  }
}
