import type { BackendName } from '../backend/backend.js';
import type { Greeting } from './protocol.js';
import { Sandbox } from './sandbox.js';
import type { Runnable } from './scenario.js';
import type { Result } from './verdict.js';

export interface RunOptions {
  /** How long one scenario may take, in milliseconds. */
  readonly timeout: number;
  /** Called after each scenario on each backend. */
  readonly onResult?: () => void;
}

/** Runs scenarios on one backend, in turn. They share a process for as long as it stays clean. */
export class Runner {
  /** What the backend's first process said. If that was a failure, no other is tried. */
  greeting: Greeting | undefined;
  #shared: Sandbox | undefined;

  constructor(
    private readonly backend: BackendName,
    private readonly suitePath: string,
    private readonly options: RunOptions,
  ) {}

  async runAll(scenarios: readonly Runnable[]): Promise<Result[]> {
    const results: Result[] = [];
    try {
      for (const scenario of scenarios) {
        results.push(await this.#run(scenario));
        this.options.onResult?.();
      }
    } finally {
      await this.#shared?.close();
      this.#shared = undefined;
    }
    return results;
  }

  async #run(scenario: Runnable): Promise<Result> {
    const alone = Boolean(scenario.process ?? scenario.env);
    const sandbox = (!alone && this.#shared) || (await this.#start(scenario.env));
    if (!(sandbox instanceof Sandbox)) return { status: 'skipped', reason: sandbox.failure };
    const { result, reusable } = await sandbox.run(scenario, this.options.timeout);
    if (!alone) this.#shared = reusable ? sandbox : undefined;
    if (sandbox !== this.#shared) await sandbox.close();
    return result;
  }

  async #start(env: Runnable['env']): Promise<Sandbox | { failure: string }> {
    if (this.greeting && 'failure' in this.greeting) return this.greeting;
    const sandbox = new Sandbox(this.backend, this.suitePath, env);
    const greeting = await sandbox.greeting();
    this.greeting ??= greeting;
    if (!('failure' in greeting)) return sandbox;
    await sandbox.close();
    return greeting;
  }
}
