// Runs jobs of every kind, and makes one comparison of them.
import type { BackendName } from '../backend/backend.js';
import { requireChromium, runInTabs } from './browser/column.js';
import { causeOf, findingsOf } from './causes/findings.js';
import {
  agreementOf,
  BACKENDS,
  type Comparison,
  FORMAT_VERSION,
  kernelVersion,
  type Results,
  type Row,
  rowOf,
  summarise,
} from './comparison.js';
import type { AnyJob } from './model/suite.js';
import type { Result } from './model/verdict.js';
import { type ProgramOptions, ProgramRunner } from './programs/program-runner.js';
import type { Greeting } from './run/protocol.js';
import { Runner } from './run/runner.js';

export type CompareOptions = ProgramOptions & Pick<Comparison, 'filter'>;

type Gathered = Map<AnyJob, Results>;

const libcOf = (greeting?: Greeting) => (greeting && 'libc' in greeting ? greeting.libc : null);
const failureOf = (greeting?: Greeting) =>
  greeting && 'failure' in greeting ? greeting.failure : undefined;

async function onBoth(
  gathered: Gathered,
  jobs: readonly AnyJob[],
  run: (backend: BackendName) => Promise<Result[]>,
): Promise<void> {
  const runs = BACKENDS.map(run);
  // If one backend's run is stopped, the other must still get to clean up.
  await Promise.allSettled(runs);
  const [native, wasm] = await Promise.all(runs);
  for (const [index, job] of jobs.entries())
    gathered.set(job, { native: native[index], wasm: wasm[index] });
}

function addBrowser(gathered: Gathered, jobs: readonly AnyJob[], results: readonly Result[]): void {
  for (const [index, job] of jobs.entries())
    gathered.set(job, { ...(gathered.get(job) as Results), browser: results[index] });
}

async function runInC(
  gathered: Gathered,
  jobs: readonly AnyJob[],
  options: CompareOptions,
): Promise<Partial<Comparison['versions']>> {
  if (jobs.every((job) => !job.kind)) return {};
  const runner = new ProgramRunner(options);
  try {
    const scenarios = jobs.filter((job) => job.kind === 'scenario in C');
    await onBoth(gathered, scenarios, (backend) => runner.runScenarios(backend, scenarios));
    if (options.browser)
      addBrowser(gathered, scenarios, await runner.runScenarios('browser', scenarios));
    for (const job of jobs)
      if (job.kind === 'program') gathered.set(job, await runner.runProgram(job));
    const tools = await runner.versions();
    if (jobs.some((job) => !job.kind)) return tools;
    // No backend is loaded, so the compilers say which libraries the run describes.
    return { ...tools, libc: (await runner.libcVersion()) ?? null, emscripten: tools.emcc ?? null };
  } finally {
    await runner.close();
  }
}

const withCause = (row: Row): Row =>
  row.allows && agreementOf(row) === 'different' ? { ...row, cause: causeOf(row) } : row;

export async function compare(
  jobs: readonly AnyJob[],
  options: CompareOptions,
): Promise<Comparison> {
  const areBuiltIn = jobs.every(({ description }) => description.allows);
  const chromium =
    options.browser && areBuiltIn ? await requireChromium(options.signal) : undefined;
  const gathered: Gathered = new Map();
  const runners = { native: new Runner('native', options), wasm: new Runner('wasm', options) };
  const inJavaScript = jobs.filter((job) => job.kind === undefined);
  await onBoth(gathered, inJavaScript, (backend) => runners[backend].runAll(inJavaScript));
  const tabs = chromium && (await runInTabs(chromium, inJavaScript, runners.wasm.untidy, options));
  if (tabs) addBrowser(gathered, inJavaScript, tabs.results);
  const tools = await runInC(gathered, jobs, options);

  const rows = jobs.map((job) => withCause(rowOf(job.description, gathered.get(job) as Results)));
  const links = rows.flatMap(({ id, cause, causes = cause ? [cause] : [] }) =>
    causes.map((cause) => ({ cause, id })),
  );
  const { native, wasm } = runners;
  return {
    formatVersion: FORMAT_VERSION,
    versions: {
      libc: libcOf(native.greeting),
      emscripten: libcOf(wasm.greeting),
      node: process.versions.node,
      kernel: kernelVersion(),
      ...tools,
      ...(chromium && { browser: chromium.version }),
    },
    filter: options.filter,
    failures: {
      native: failureOf(native.greeting),
      wasm: failureOf(wasm.greeting),
      ...(tabs && { browser: failureOf(tabs.greeting) }),
    },
    summary: summarise(rows),
    causes: findingsOf(links),
    scenarios: rows,
  };
}
