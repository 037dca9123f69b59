import type { BackendName } from '../../backend/backend.js';
import type { Job } from '../model/suite.js';
import type { Result } from '../model/verdict.js';
import { type Contact, type Heard, START_TIMEOUT_MS } from './contact.js';
import { loaderFlags } from './loader-flags.js';
import type { Greeting, Reply } from './protocol.js';
import { withRoles } from './roles.js';
import { Sandbox } from './sandbox.js';

export interface RunOptions {
  /** How long one scenario may take, in milliseconds. */
  readonly timeout: number;
  /** Called after each scenario on each backend. */
  readonly onResult?: () => void;
  /** Stops the run, which rejects once it has cleaned up. */
  readonly signal?: AbortSignal;
}

function unanswered(contact: Contact, heard: Heard<unknown>, timeout: number): Result {
  return 'ending' in heard
    ? { status: 'crashed', reason: contact.explain(heard.ending) }
    : { status: 'hung', reason: `no answer in ${timeout} ms` };
}

async function ask(contact: Contact, job: Job, timeout: number): Promise<Reply> {
  contact.send({ name: job.name });
  const heard = await contact.listen<Reply>(timeout);
  if ('message' in heard) return heard.message;
  if (job.process === 'ends' && 'ending' in heard && heard.ending.exited) {
    const outcome = [...contact.output.stdout.split('\n').filter(Boolean), heard.ending.how];
    return { result: { status: 'returned', outcome }, reusable: false };
  }
  return { result: unanswered(contact, heard, timeout), reusable: false };
}

/** Runs scenarios on one backend, in turn. They share a process for as long as it stays clean. */
export class Runner {
  /** What the backend's first process said. If that was a failure, no other is tried. */
  greeting: Greeting | undefined;
  /** The scenarios after which a process could not be used again. */
  readonly untidy = new Set<Job>();
  #shared: Contact | undefined;

  constructor(
    /** Or what opens a browser. */
    private readonly backend: BackendName | (() => Contact),
    private readonly options: RunOptions,
  ) {}

  async runAll(jobs: readonly Job[]): Promise<Result[]> {
    const results: Result[] = [];
    try {
      for (const job of jobs) {
        results.push(await this.#run(job));
        this.options.onResult?.();
      }
    } finally {
      await this.#shared?.close();
      this.#shared = undefined;
    }
    return results;
  }

  async #run(job: Job): Promise<Result> {
    if (this.greeting && 'failure' in this.greeting)
      return { status: 'skipped', reason: this.greeting.failure };
    const alone = Boolean(job.process ?? job.env);
    const contact = (!alone && this.#shared) || this.#spawn(job);
    try {
      const obstacle = contact === this.#shared ? undefined : await this.#prepare(contact);
      if (obstacle) return obstacle;
      const { result, reusable } = await ask(contact, job, this.options.timeout);
      if (!reusable) this.untidy.add(job);
      if (!alone) this.#shared = reusable ? contact : undefined;
      const marked = withRoles(result, contact.roles);
      contact.roles.clear();
      return marked;
    } finally {
      if (contact !== this.#shared) await contact.close();
    }
  }

  #spawn({ origin: { kind, path }, env }: Job): Contact {
    if (typeof this.backend === 'function') return this.backend();
    const flags = kind === 'file' ? loaderFlags() : [];
    const { signal } = this.options;
    return new Sandbox('child.js', [this.backend, kind, path], { flags, env, signal });
  }

  /** Waits for the backend and then the scenarios to load. Gives a result if either does not. */
  async #prepare(contact: Contact): Promise<Result | undefined> {
    const greeting = await contact.greeting<Greeting>();
    this.greeting ??= greeting;
    if ('failure' in greeting) return { status: 'skipped', reason: greeting.failure };
    const timeout = Math.max(START_TIMEOUT_MS, this.options.timeout);
    const heard = await contact.listen(timeout);
    return 'message' in heard ? undefined : unanswered(contact, heard, timeout);
  }
}
