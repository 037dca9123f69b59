// A temporary folder, and the processes that run in it. None of them outlives `close`.
import { type ChildProcess, spawn } from 'node:child_process';
import { mkdtempSync, realpathSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileDenial } from '../../host/node/permissions.js';
import { InputError } from '../model/input.js';
import { HAS_PROCESS_GROUPS, killGroup } from '../run/orphans.js';
import { Output } from './output.js';

const DRAIN_MS = 1000;

export interface Exit {
  /** Absent if it did not exit by itself. */
  readonly code?: number;
  readonly signal?: string;
  readonly timedOut: boolean;
  /** Why it did not start. */
  readonly error?: NodeJS.ErrnoException;
  readonly stdout: Output;
  /** Of a long one, only the start and the end. */
  readonly stderr: string;
}

export interface ProcessOptions {
  readonly timeout?: number;
  readonly env?: NodeJS.ProcessEnv;
  readonly cwd?: string;
  readonly argv0?: string;
  /** Descriptors, in place of no input and two pipes. */
  readonly stdio?: readonly number[];
  readonly onStart?: (pid: number) => void;
  /** Kills it, which is no error. */
  readonly until?: Promise<unknown>;
}

function makeFolder(): string {
  try {
    return realpathSync(mkdtempSync(resolve(tmpdir(), 'posix-threads-')));
  } catch (error) {
    const { message } = error as Error;
    const denied = fileDenial(resolve(tmpdir(), 'posix-threads-*'), 'write', tmpdir());
    throw new InputError(
      denied ?? `No temporary folder can be made (${message}). Set TMPDIR to another`,
    );
  }
}

export class Workspace {
  readonly folder = makeFolder();
  readonly #janitor: ChildProcess;
  readonly #cleaned: Promise<unknown>;
  #files = 0;

  constructor(private readonly signal?: AbortSignal) {
    this.#janitor = spawn(process.execPath, [join(__dirname, 'janitor.js'), this.folder], {
      stdio: ['pipe', 'ignore', 'inherit'],
      env: { ...process.env, NODE_OPTIONS: undefined },
      // Windows kills a child with its parent, unless it is detached.
      detached: true,
      windowsHide: true,
    });
    this.#janitor.stdin?.on('error', () => {});
    this.#cleaned = new Promise((done) => this.#janitor.on('close', done).on('error', done));
    // Emscripten's output is CommonJS, whatever a folder further up declares.
    writeFileSync(join(this.folder, 'package.json'), '{ "type": "commonjs" }');
  }

  /** A path in the folder that has not been given before. */
  newPath(name: string): string {
    return join(this.folder, `${++this.#files}-${name}`);
  }

  /** Rejects only if the run is interrupted. */
  async run([command, ...args]: readonly string[], options: ProcessOptions): Promise<Exit> {
    this.signal?.throwIfAborted();
    const child = spawn(command, args, {
      env: { ...(options.env ?? process.env), TMPDIR: this.folder },
      stdio: options.stdio ? [...options.stdio] : ['ignore', 'pipe', 'pipe'],
      cwd: options.cwd,
      argv0: options.argv0,
      detached: HAS_PROCESS_GROUPS,
    });
    const { pid } = child;
    const [stdout, stderr] = [new Output(), new Output()];
    let [timedOut, isRunning] = [false, pid !== undefined];
    // Once the child has been reaped, its pid may belong to another process.
    const kill = () => isRunning && killGroup(pid as number);
    const expire = () => {
      timedOut = isRunning;
      kill();
    };
    const watchdog = options.timeout ? setTimeout(expire, options.timeout) : undefined;
    this.signal?.addEventListener('abort', kill);
    options.until?.then(kill, kill);
    if (pid) this.#janitor.stdin?.write(`+${pid}\n`);
    child.stdout?.on('data', stdout.add);
    child.stderr?.on('data', stderr.add);
    if (pid) options.onStart?.(pid);
    child.on('exit', () => {
      kill();
      isRunning = false;
      this.#janitor.stdin?.write(`-${pid}\n`);
      // A process that left the group may hold the pipes open.
      setTimeout(() => [child.stdout?.destroy(), child.stderr?.destroy()], DRAIN_MS).unref();
    });
    const ending = await new Promise<Pick<Exit, 'code' | 'signal' | 'error'>>((done) => {
      child.on('error', (error) => done({ error }));
      child.on('close', (code, signal) =>
        done({ code: code ?? undefined, signal: signal ?? undefined }),
      );
    });
    clearTimeout(watchdog);
    this.signal?.removeEventListener('abort', kill);
    this.signal?.throwIfAborted();
    return { ...ending, timedOut, stdout, stderr: stderr.readEnds() };
  }

  async close(): Promise<void> {
    this.#janitor.stdin?.end();
    await this.#cleaned;
  }
}
