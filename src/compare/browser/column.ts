// Runs the built-in scenarios in JavaScript in a browser.
import { InputError } from '../model/input.js';
import type { Job } from '../model/suite.js';
import type { Result } from '../model/verdict.js';
import { findBrowser } from '../programs/browser.js';
import { Workspace } from '../programs/workspace.js';
import type { Greeting } from '../run/protocol.js';
import { Runner, type RunOptions } from '../run/runner.js';
import { Tab } from './tab.js';

export interface Chromium {
  readonly command: string;
  readonly version: string;
}

/** Throws if there is none. */
export async function requireChromium(signal?: AbortSignal): Promise<Chromium> {
  const workspace = new Workspace(signal);
  const browser = await findBrowser(workspace).finally(() => workspace.close());
  if ('failure' in browser) throw new InputError(browser.failure.reason);
  return browser;
}

function obstacleTo({ process, env }: Job): string | undefined {
  if (process === 'ends') return 'needs Node, to end its process';
  return env && 'needs Node, to set an environment variable';
}

/**
 * The browser build does not say whether a thread is still running. So a scenario gets a browser to
 * itself if it is among the `untidy` ones, which left something behind on Node.
 */
export async function runInTabs(
  { command }: Chromium,
  jobs: readonly Job[],
  untidy: ReadonlySet<Job>,
  options: RunOptions,
): Promise<{ results: Result[]; greeting?: Greeting }> {
  const workspace = new Workspace(options.signal);
  const runner = new Runner(() => new Tab(workspace, command, options.signal), options);
  const possible = jobs
    .filter((job) => !obstacleTo(job))
    .map((job): Job => (untidy.has(job) ? { ...job, process: 'fresh' } : job));
  const ran = await runner.runAll(possible).finally(() => workspace.close());
  const results = jobs.map((job): Result => {
    const reason = obstacleTo(job);
    return reason ? { status: 'skipped', reason } : (ran.shift() as Result);
  });
  return { results, greeting: runner.greeting };
}
