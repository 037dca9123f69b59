// One run of a user's program, natively or on Node, with its threads watched.
import {
  closeSync,
  existsSync,
  openSync,
  readFileSync,
  readSync,
  rmSync,
  statSync,
  truncateSync,
} from 'node:fs';
import { devNull } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import type { BackendName } from '../../backend/backend.js';
import type { ProgramFinding } from '../model/finding.js';
import type { Result } from '../model/verdict.js';
import { type Hang, HangDetector, livingIn } from '../watch/hang.js';
import {
  type Address,
  readTable,
  type Snapshot,
  withKernelWaits,
  withoutProxy,
} from '../watch/table.js';
import { environmentOn, hungAfter, ON_NODE, resultOf, resultOfExit } from './execute.js';
import { Output } from './output.js';
import type { Workspace } from './workspace.js';

const LOOK_EVERY_MS = 100;
const TRACE_WITHIN_MS = 500;
const LARGEST_KEPT = 64 << 20;

export interface Run {
  readonly result: Result;
  readonly stdout: Buffer;
  readonly stderr: Buffer;
  readonly milliseconds: number;
  readonly snapshot?: Snapshot;
  readonly hang?: Hang;
  /** The stack of a crash that no thread's slot has. */
  readonly faultStack?: readonly Address[];
  /** What it wrote, by path. A file that it removed is `null`. Absent where that is not known. */
  readonly files?: ReadonlyMap<string, Buffer | null>;
  /** It ran in the current folder, where other programs may have written too. */
  readonly isAtHome?: boolean;
  /** Where it hung or crashed. */
  readonly finding?: ProgramFinding;
}

export const notRun = (result: Result): Run => ({
  result,
  stdout: Buffer.of(),
  stderr: Buffer.of(),
  milliseconds: 0,
});

export interface Launch {
  readonly path: string;
  /** Its own name, then its arguments. */
  readonly argv: readonly string[];
  readonly cwd: string;
  readonly stdin?: string;
  readonly timeout: number;
  /** The watcher, for a native program. */
  readonly preload?: string;
}

/** A file's bytes, or for a very large one a line that stands for them. `output` gets them all. */
export function contentOf(path: string, output = new Output()): Buffer {
  const { size } = statSync(path);
  if (size <= LARGEST_KEPT) {
    const bytes = readFileSync(path);
    output.add(bytes);
    return bytes;
  }
  const file = openSync(path, 'r');
  for (let count = 1; count > 0; ) {
    const chunk = Buffer.allocUnsafe(1 << 20);
    count = readSync(file, chunk);
    output.add(chunk.subarray(0, count));
  }
  closeSync(file);
  return Buffer.from(`${size} bytes with the digest 0x${output.read().digest}\n`);
}

// An exit frees the stacks of threads that still run, and one of them may then take its own for
// overflowed. That comes after all that the program writes.
function dropAbortAfterExit(stderr: string): void {
  const start = contentOf(stderr).indexOf('Aborted(Stack overflow! Stack cookie');
  if (start >= 0) truncateSync(stderr, start);
}

export const isProxied = (script: string): boolean =>
  readFileSync(script, 'latin1').includes('emscripten_proxy_main');

export const wasmStackIn = (text: string): Address[] =>
  (text.match(/(^\s+at .*\n?)+/m)?.[0].match(/(?<=wasm-function\[\d+\]:)0x[\da-f]+/g) ?? []).map(
    (offset) => ({ module: '', offset: Number(offset) }),
  );

export const stoppedFor = (hang: Hang, timeout: number) =>
  hang === 'still-running'
    ? hungAfter(timeout)
    : {
        status: 'hung' as const,
        reason: hang === 'deadlock' ? 'deadlocked' : 'waiting for a Worker',
      };

// A signal makes each thread write its own stack. One that blocks the signal gives none.
async function withNativeStacks(pid: number, table: string, seen: Snapshot): Promise<Snapshot> {
  process.kill(pid, 'SIGSTKFLT');
  let traced = seen;
  for (
    let waited = 0;
    waited < TRACE_WITHIN_MS && livingIn(traced).some(({ stack }) => !stack.length);
    waited += 10
  ) {
    await delay(10);
    traced = readTable(table) ?? seen;
  }
  const stackOf = (number: number) =>
    traced.threads.find((thread) => thread.number === number)?.stack ?? [];
  return {
    ...traced,
    threads: seen.threads.map((thread) => ({ ...thread, stack: stackOf(thread.number) })),
  };
}

function commandOf(side: BackendName, { path, argv, preload }: Launch, table: string) {
  const env = environmentOn(side);
  const host = [...ON_NODE, '--stack-trace-limit=64', join(__dirname, 'wasm-host.js')];
  if (side === 'wasm') return { env, words: [...host, table, path, ...argv] };
  const watching = preload && {
    LD_PRELOAD: [preload, env.LD_PRELOAD].filter(Boolean).join(':'),
    POSIX_THREADS_WATCH: table,
  };
  return { env: { ...env, ...watching }, words: [path, ...argv.slice(1)], argv0: argv[0] };
}

/** Its streams are files, since on Node a wasm program's large write to a pipe fails. */
export async function watchedRun(
  workspace: Workspace,
  side: BackendName,
  launch: Launch,
): Promise<Run> {
  const [table, out, err] = ['table', 'stdout', 'stderr'].map((name) => workspace.newPath(name));
  const stdio = [openSync(launch.stdin ?? devNull, 'r'), openSync(out, 'a'), openSync(err, 'a')];
  const proxied = side === 'wasm' && isProxied(launch.path);
  const read = (path: string) => {
    const snapshot = readTable(path);
    return snapshot && proxied ? withoutProxy(snapshot) : snapshot;
  };
  const detector = new HangDetector(side === 'wasm' && !proxied);
  const started = performance.now();
  let [pid, hasExited] = [0, false];
  const stop = async (): Promise<Pick<Run, 'hang' | 'snapshot'>> => {
    for (
      let left = launch.timeout;
      left > 0 && !detector.verdict.isCertain;
      left = started + launch.timeout - performance.now()
    ) {
      await delay(Math.min(left, LOOK_EVERY_MS));
      if (hasExited) return {};
      const snapshot = read(table);
      detector.see(snapshot && side === 'native' ? withKernelWaits(snapshot, pid) : snapshot);
    }
    const { latest, verdict } = detector;
    const snapshot =
      latest && side === 'native'
        ? await withNativeStacks(pid, table, latest).catch(() => latest)
        : latest;
    return { hang: verdict.hang, snapshot };
  };
  const stopped = stop();
  const { words, ...options } = commandOf(side, launch, table);
  const exit = await workspace
    .run(words, {
      ...options,
      cwd: launch.cwd,
      stdio,
      until: stopped,
      onStart: (id) => {
        pid = id;
      },
    })
    .finally(() => {
      hasExited = true;
      for (const file of stdio) closeSync(file);
    });
  const milliseconds = Math.round(performance.now() - started);
  const { hang, snapshot = read(`${table}.last`) ?? read(table) } = exit.signal
    ? await stopped
    : ({} as Partial<Run>);
  if (existsSync(`${table}.exited`)) dropAbortAfterExit(err);
  const [printed, complaints] = [new Output(), new Output()];
  const [stdout, allErrors] = [contentOf(out, printed), contentOf(err, complaints)];
  const errors = complaints.readEnds();
  const result = hang
    ? resultOf(stoppedFor(hang, launch.timeout), printed, errors)
    : resultOfExit(side, { ...exit, stdout: printed, stderr: errors }, launch.timeout);
  // After a crash, the result has the program's own words without the runtime's.
  const stderr = result.status === 'crashed' ? Buffer.from(result.stderr ?? '') : allErrors;
  for (const file of [table, `${table}.last`, `${table}.exited`, out, err])
    rmSync(file, { force: true });
  return { result, stdout, stderr, milliseconds, snapshot, hang, faultStack: wasmStackIn(errors) };
}
