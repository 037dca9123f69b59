import { type ChildProcess, spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import type { BackendName } from '../backend/backend.js';
import { CHANNEL_FD, encode, type Greeting, type Reply } from './protocol.js';
import type { Runnable } from './scenario.js';

// Starting is not charged to a scenario, whose timeout may be very short.
const START_TIMEOUT_MS = 30_000;
const OUTPUT_KEPT = 4096;

interface Ending {
  /** `exit 0`, a signal's name, or why the process did not start. */
  readonly how: string;
  readonly exited: boolean;
}

type Heard<Message> = { message: Message } | { ending: Ending } | { silence: true };

/** One child process, as the runner sees it. */
export class Sandbox {
  readonly #child: ChildProcess;
  readonly #channel: Duplex;
  readonly #lines: AsyncIterator<string>;
  readonly #ended: Promise<Ending>;
  readonly #output = { stdout: '', stderr: '' };

  constructor(backend: BackendName, suitePath: string, env: Runnable['env']) {
    const child = spawn(process.execPath, [join(__dirname, 'child.js'), backend, suitePath], {
      env: { ...process.env, ...env },
      stdio: ['ignore', 'pipe', 'pipe', 'pipe', 'pipe'],
    });
    this.#child = child;
    this.#ended = new Promise((resolve) => {
      child.on('error', (error) => resolve({ how: error.message, exited: false }));
      child.on('close', (code, signal) =>
        resolve({ how: signal ?? `exit ${code}`, exited: !signal }),
      );
    });
    for (const name of ['stdout', 'stderr'] as const) {
      child[name]?.setEncoding('utf8').on('data', (text: string) => {
        this.#output[name] = (this.#output[name] + text).slice(-OUTPUT_KEPT);
      });
    }
    this.#channel = child.stdio[CHANNEL_FD] as Duplex;
    // A broken channel means that the child has died, which `#ended` reports.
    this.#channel.on('error', () => {});
    this.#lines = createInterface({ input: this.#channel })[Symbol.asyncIterator]();
  }

  /** Waits until the child has loaded its backend, or cannot. */
  async greeting(): Promise<Greeting> {
    const heard = await this.#listen<Greeting>(START_TIMEOUT_MS);
    if ('message' in heard) return heard.message;
    const why = 'ending' in heard ? this.#explain(heard.ending) : 'it took too long';
    return { failure: `The process for this backend did not start (${why})` };
  }

  async run(scenario: Runnable, timeout: number): Promise<Reply> {
    this.#output.stdout = this.#output.stderr = '';
    this.#channel.write(encode({ id: scenario.id }));
    const heard = await this.#listen<Reply>(timeout);
    if ('message' in heard) return heard.message;
    if ('silence' in heard)
      return { result: { status: 'hung', reason: `no answer in ${timeout} ms` }, reusable: false };
    if (scenario.process === 'ends' && heard.ending.exited) {
      const outcome = [...this.#output.stdout.split('\n').filter(Boolean), heard.ending.how];
      return { result: { status: 'returned', outcome }, reusable: false };
    }
    return { result: { status: 'crashed', reason: this.#explain(heard.ending) }, reusable: false };
  }

  async close(): Promise<void> {
    this.#child.kill('SIGKILL');
    // Something that the scenario started may hold the other ends open.
    for (const stream of this.#child.stdio) stream?.destroy();
    await this.#ended;
  }

  async #listen<Message>(timeout: number): Promise<Heard<Message>> {
    let watchdog: NodeJS.Timeout | undefined;
    const silence = new Promise<Heard<Message>>((resolve) => {
      watchdog = setTimeout(resolve, timeout, { silence: true });
    });
    try {
      return await Promise.race([this.#next<Message>(), silence]);
    } finally {
      clearTimeout(watchdog);
    }
  }

  async #next<Message>(): Promise<Heard<Message>> {
    const line = await this.#lines.next().catch(() => undefined);
    if (!line || line.done) return { ending: await this.#ended };
    return { message: JSON.parse(line.value) };
  }

  #explain({ how }: Ending): string {
    const complaint = this.#output.stderr.match(/^(?:\w*Error\b|FATAL|Fatal).*/m)?.[0];
    return complaint ? `${how}: ${complaint}` : how;
  }
}
