import { type ChildProcess, spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { Contact, type Ending, type Heard } from './contact.js';
import { HAS_PROCESS_GROUPS, killGroup, sweepNames } from './orphans.js';
import { CHANNEL_FD, decode, encode, REQUEST_FD, type Request } from './protocol.js';

const DRAIN_MS = 1000;
const OUTPUT_KEPT = 4096;

export interface SandboxOptions {
  /** Node's own options. */
  readonly flags?: readonly string[];
  readonly env?: Readonly<Record<string, string>>;
  /** Kills the process, and makes `listen` reject. */
  readonly signal?: AbortSignal;
}

/** One child process and all that it starts, as the runner sees it. It must be closed. */
export class Sandbox extends Contact {
  readonly #child: ChildProcess;
  readonly #requests: Duplex;
  readonly #lines: AsyncIterator<string>;
  readonly #ended: Promise<Ending>;

  /** `entry` is a script in this folder. */
  constructor(entry: string, args: string[], { flags = [], env, signal }: SandboxOptions) {
    super(signal);
    const child = spawn(process.execPath, [...flags, join(__dirname, entry), ...args], {
      env: { ...process.env, ...env },
      stdio: ['ignore', 'pipe', 'pipe', 'pipe', 'pipe', 'pipe'],
      detached: HAS_PROCESS_GROUPS,
    });
    this.#child = child;
    signal?.addEventListener('abort', this.#kill);
    this.#ended = new Promise((resolve) => {
      child.on('error', (error) => resolve({ how: error.message, exited: false }));
      child.on('close', (code, killer) =>
        resolve({ how: killer ?? `exit ${code}`, exited: !killer }),
      );
    });
    child.on('exit', () => {
      killGroup(child.pid as number);
      // A process that left the group may hold the other ends open.
      setTimeout(() => this.#hangUp(), DRAIN_MS).unref();
    });
    for (const name of ['stdout', 'stderr'] as const) {
      child[name]?.setEncoding('utf8').on('data', (text: string) => {
        this.output[name] = (this.output[name] + text).slice(-OUTPUT_KEPT);
      });
    }
    // A broken pipe means that the child has died, which `#ended` reports.
    const pipe = (fd: number) => (child.stdio[fd] as Duplex).on('error', () => {});
    this.#requests = pipe(REQUEST_FD);
    this.#lines = createInterface({ input: pipe(CHANNEL_FD) })[Symbol.asyncIterator]();
  }

  send(request: Request): void {
    this.output.stdout = this.output.stderr = '';
    this.#requests.write(encode(request));
  }

  async close(): Promise<void> {
    this.signal?.removeEventListener('abort', this.#kill);
    this.#kill();
    this.#hangUp();
    await this.#ended;
    if (this.#child.pid) sweepNames(this.#child.pid);
  }

  readonly #kill = (): void => {
    const { pid, exitCode, signalCode } = this.#child;
    // Once the child has been reaped, its pid may belong to another process.
    if (pid && exitCode === null && signalCode === null) killGroup(pid);
  };

  #hangUp(): void {
    for (const stream of this.#child.stdio) stream?.destroy();
  }

  protected async next<Message>(): Promise<Heard<Message>> {
    for (;;) {
      const line = await this.#lines.next().catch(() => undefined);
      if (!line || line.done) return { ending: await this.#ended };
      const message = decode<Message>(line.value);
      if (typeof message === 'number') this.roles.add(message);
      else if (message !== undefined) return { message };
    }
  }
}
