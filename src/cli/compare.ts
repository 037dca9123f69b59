import { compare } from '../compare/compare.js';
import {
  agreementOf,
  BACKENDS,
  type Comparison,
  onlyDifferences,
  type Row,
} from '../compare/comparison.js';
import { covers, type Drift, driftFrom } from '../compare/model/baseline.js';
import { type Baseline, readBaseline } from '../compare/model/baseline-file.js';
import { InputError } from '../compare/model/input.js';
import {
  type AnyJob,
  BUILT_IN,
  languageOf,
  loadCScenarios,
  loadSuite,
  matchesFilter,
  type ProgramJob,
} from '../compare/model/suite.js';
import { driftReport } from '../compare/report/drift.js';
import { htmlReport } from '../compare/report/html.js';
import { jsonReport } from '../compare/report/json.js';
import { overviewReport } from '../compare/report/overview.js';
import { terminalReport } from '../compare/report/terminal.js';
import { loadFiles } from '../compare/run/user-files.js';
import { HAS_NODE_INTERNALS } from '../host/node/engine.js';
import { startDenial } from '../host/node/permissions.js';
import { type Command, countOf, parse, UsageError } from './command.js';
import { PROGRAM_OPTIONS, programOptions, programsIn } from './compare-programs.js';
import { interruptible } from './interruption.js';
import { checkPagePath, writePage } from './page-file.js';
import { progress, wantsColour } from './terminal.js';

const DEFAULT_TIMEOUT_MS = 10_000;
// A longer delay makes setTimeout fire at once.
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

const HELP = `Usage: posix-threads compare [options]
       posix-threads compare PROGRAM.c... [--link] [options] [-- ARG...]
       posix-threads compare --dir FOLDER --build COMMAND --run COMMAND [options]
       posix-threads compare SCENARIOS.mjs... [options]

With no file, runs the built-in scenarios natively and on wasm, and lists the
causes of their differences. A C or C++ program is built with cc and with emcc,
and run both ways; CC, CXX and EMCC choose the compilers. In any other file,
each exported function is a scenario: export const name = (pt) => outcome.

  --all            show every row, beside what POSIX allows
  --differences    show the rows that differ
  --filter TEXT    run and show the rows whose id or clause contains TEXT
  --json           print JSON in place of the report
  --html OUT       also write the report to OUT, as one self-contained page
  --baseline JSON  list what has changed since an earlier run's --json
  --timeout MS     count a run as hung after MS (default ${DEFAULT_TIMEOUT_MS})
  --browser        also run the built-in scenarios or a program in headless
                   Chromium, as a third column; CHROME_BIN chooses which
  --check          exit with 1 unless every row is the same, with no finding
  -h, --help       show this text

For programs:
  --link           the files are one program
  --dir FOLDER     build and run in a copy of FOLDER for each side
  --build COMMAND  the project's own build, such as make
  --run COMMAND    the program that the build made, and its arguments
  --stdin FILE     give FILE as standard input
  --runs N         run each side N times (default 3, and 7 if they differ)
  --ignore REGEX   leave out the lines that match
  --keep FOLDER    keep each side's files in FOLDER/native and FOLDER/wasm
  --cflags TEXT    add these words to cc's command
  --emflags TEXT   add these words to emcc's command

Exits with 0 when the comparison ran, whatever it found, 1 when the results
differ from the baseline or fail --check, and 2 for a wrong call or a file that
cannot be used.
`;

const OPTIONS = {
  all: { type: 'boolean' },
  filter: { type: 'string' },
  differences: { type: 'boolean' },
  json: { type: 'boolean' },
  html: { type: 'string' },
  baseline: { type: 'string' },
  timeout: { type: 'string', default: String(DEFAULT_TIMEOUT_MS) },
  check: { type: 'boolean' },
  ...PROGRAM_OPTIONS,
} as const;

// parseArgs takes a value that starts with a dash, as compilers' flags do, only after an equals sign.
function joinFlagValues([first, ...rest]: string[]): string[] {
  const joined = first === undefined ? [] : [first];
  for (const arg of rest) {
    const isValue =
      !joined.includes('--') && /^--(cflags|emflags|ignore)$/.test(joined[joined.length - 1]);
    joined.push(isValue ? `${joined.pop()}=${arg}` : arg);
  }
  return joined;
}

const OUTSIDE_NODE =
  "This runtime is not Node, and starts its threads itself. Rows about threads describe the runtime here, not the C library. Run compare under Node for the host's answers.\n";

async function jobsIn(
  files: readonly string[],
  programs: readonly ProgramJob[],
  timeout: number,
): Promise<AnyJob[]> {
  if (files.length + programs.length === 0)
    return [...(await loadSuite(BUILT_IN)), ...loadCScenarios()];
  const modules = files.filter((file) => !languageOf(file));
  const scenarios = await interruptible((signal) => loadFiles(modules, { timeout, signal }));
  return [...scenarios, ...programs];
}

function choose(known: readonly AnyJob[], filter?: string, baseline?: Baseline): AnyJob[] {
  const jobs = known.filter(({ description }) => matchesFilter(description, filter));
  if (jobs.length === 0) throw new UsageError(`No scenario has '${filter}' in its id or clause`);
  // A run that compares nothing with its baseline must not pass.
  if (baseline && !jobs.some(({ description }) => covers(baseline, description)))
    throw new UsageError(
      baseline.filter === undefined
        ? 'The baseline is older than all of these scenarios'
        : `The baseline was saved with --filter '${baseline.filter}', which matches none of these scenarios`,
    );
  return jobs;
}

const faultsOf = (row: Row): string[] =>
  [
    agreementOf(row),
    ...(row.browserDiffers ? ['different in the browser'] : []),
    ...(row.browser?.status === 'skipped' ? ['not compared in the browser'] : []),
    ...(row.findings ?? []).map(({ id }) => id),
  ].filter((word) => word !== 'same');

function print(comparison: Comparison, drift: Drift | undefined, form: 'json' | 'rows' | 'causes') {
  if (form === 'json') {
    process.stdout.write(jsonReport({ ...comparison, baseline: drift }));
    if (drift?.changes.length) process.stderr.write(driftReport(drift, false));
  } else {
    const report = form === 'rows' ? terminalReport : overviewReport;
    process.stdout.write(report(comparison, wantsColour()));
    if (drift) process.stdout.write(`\n${driftReport(drift, wantsColour())}`);
  }
}

export const compareCommand: Command = {
  summary: 'show how native and wasm threads differ, in general or for a C program',
  async run(args) {
    const config = { args: joinFlagValues(args), options: OPTIONS, allowPositionals: true };
    const { values, positionals: operands, tokens } = parse({ ...config, tokens: true }, HELP);
    const { filter, differences, html } = values;
    // What follows `--` is the program's arguments, or files if no program has been named.
    const dashes = tokens.findIndex(({ kind }) => kind === 'option-terminator');
    const leading = operands.slice(
      0,
      dashes < 0 ? undefined : operands.length - (tokens.length - dashes - 1),
    );
    const positionals = leading.some(languageOf) || values.run !== undefined ? leading : operands;
    const programs = programsIn(positionals, values);
    const isBuiltIn = positionals.length + programs.length === 0;
    const forPrograms = {
      ...programOptions(values, programs.length, isBuiltIn),
      args: operands.slice(positionals.length),
    };
    const timeout = countOf('--timeout', values.timeout, LONGEST_TIMEOUT_MS, 'milliseconds');
    const baseline = values.baseline === undefined ? undefined : readBaseline(values.baseline);
    if (html !== undefined) checkPagePath(html);
    const denied = startDenial('child', 'the processes that run each side');
    if (denied) throw new InputError(denied);
    if (!HAS_NODE_INTERNALS && isBuiltIn) process.stderr.write(OUTSIDE_NODE);
    const known = await jobsIn(positionals, programs, timeout);
    const jobs = choose(known, filter, baseline);

    const sides = BACKENDS.length + (isBuiltIn && values.browser ? 1 : 0);
    const meter = progress('Comparing', jobs.length * sides);
    const options = {
      timeout,
      filter,
      ...forPrograms,
      onResult: meter.advance,
      onStep: meter.describe,
    };
    const all = await interruptible((signal) =>
      compare(jobs, { ...options, signal }).finally(meter.clear),
    );
    const descriptions = known.map(({ description }) => description);
    const drift = baseline && driftFrom(baseline, all, descriptions);
    const wantsRows = values.all || differences || filter !== undefined || !isBuiltIn;
    const form = values.json ? 'json' : wantsRows ? 'rows' : 'causes';
    print(differences ? onlyDifferences(all) : all, drift, form);
    if (html !== undefined)
      writePage(html, htmlReport(all, { sources: jobs.map(({ source }) => source), differences }));
    const faults = new Set(values.check ? all.scenarios.flatMap(faultsOf) : []);
    if (faults.size && !values.json)
      process.stdout.write(`--check fails: ${[...faults].join(', ')}\n`);
    return drift?.changes.length || faults.size ? 1 : 0;
  },
};
