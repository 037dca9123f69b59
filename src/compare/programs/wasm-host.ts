// Runs a watched wasm program on Node: wasm-host TABLE SCRIPT NAME ARG...
import { renameSync, writeFileSync } from 'node:fs';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

const COPY_EVERY_MS = 50;

function copyOut(table: Uint8Array, path: string): void {
  writeFileSync(`${path}.draft`, table.slice());
  renameSync(`${path}.draft`, path);
}

// A browser starts no Worker until its parent has returned to the event loop, and Node does. So
// that a program fares here as it would there, a new Worker is sent nothing until then.
class BrowserLikeWorker extends Worker {
  #held: Parameters<Worker['postMessage']>[] | undefined = [];

  constructor(...args: ConstructorParameters<typeof Worker>) {
    super(...args);
    queueMicrotask(() => {
      for (const message of this.#held ?? []) super.postMessage(...message);
      this.#held = undefined;
    });
  }

  override postMessage(...message: Parameters<Worker['postMessage']>): void {
    if (this.#held) this.#held.push(message);
    else super.postMessage(...message);
  }
}

// Emscripten 3.1.69 closes Node's own standard error as the program exits. It may then complain
// there of a late message from a thread, and the failed write would change the exit status.
function dropWritesAfterClose(): void {
  const fs = require('node:fs');
  const { closeSync, writeSync } = fs;
  const closed = new Set<number>();
  fs.closeSync = (file: number) => (file > 2 ? closeSync(file) : void closed.add(file));
  fs.writeSync = (file: number, ...rest: unknown[]) =>
    closed.has(file) ? 0 : writeSync(file, ...rest);
}

if (isMainThread) {
  dropWritesAfterClose();
  const [path, script] = process.argv.splice(1, 3).slice(1);
  const threads = require('node:worker_threads');
  const PlainWorker = threads.Worker;
  threads.Worker = BrowserLikeWorker;
  Reflect.set(globalThis, 'posixThreadsWatch', (table: Uint8Array) => {
    new PlainWorker(__filename, { workerData: { table, path } }).unref();
    // Emscripten's handler of uncaught errors throws them again, after which Node emits no 'exit'.
    for (const ending of ['exit', 'uncaughtExceptionMonitor'])
      process.on(ending, () => copyOut(table, `${path}.last`));
  });
  const program = require(script);
  const { onExit } = program;
  // Only this tells the program's own exit status from the one that follows a trap.
  program.onExit = (status: number) => {
    writeFileSync(`${path}.exited`, '');
    onExit?.(status);
  };
} else {
  setInterval(copyOut, COPY_EVERY_MS, workerData.table, workerData.path);
}
