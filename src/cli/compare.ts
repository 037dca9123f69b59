import { BACKENDS, compare, onlyDifferences } from '../compare/comparison.js';
import { jsonReport } from '../compare/report/json.js';
import { terminalReport } from '../compare/report/terminal.js';
import { BUILT_IN, filterSuite, loadSuite } from '../compare/suite.js';
import { type Command, parse, UsageError } from './command.js';
import { progress, wantsColour } from './terminal.js';

const DEFAULT_TIMEOUT_MS = 10_000;
// A longer delay makes setTimeout fire at once.
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

const HELP = `Usage: posix-threads compare [options]

Runs each scenario on the native and the wasm backend, and shows what each did
beside what POSIX allows.

  --filter TEXT   run only the scenarios whose id or clause contains TEXT
  --differences   leave out the rows that are the same on both backends
  --json          print JSON in place of the table
  --timeout MS    count a scenario as hung after MS (default ${DEFAULT_TIMEOUT_MS})
  -h, --help      show this text

Exits with 0 when the comparison ran, whatever it found, and 2 for a wrong call.
`;

function milliseconds(text: string): number {
  const value = Number(text);
  if (/^\d+$/.test(text) && value >= 1 && value <= LONGEST_TIMEOUT_MS) return value;
  throw new UsageError(
    `--timeout must be a whole number of milliseconds from 1 to ${LONGEST_TIMEOUT_MS}, not '${text}'`,
  );
}

export const compareCommand: Command = {
  summary: 'show how native and wasm threads differ, and what POSIX allows',
  async run(args) {
    const { values } = parse({
      args,
      options: {
        filter: { type: 'string' },
        differences: { type: 'boolean' },
        json: { type: 'boolean' },
        timeout: { type: 'string' },
        help: { type: 'boolean', short: 'h' },
      },
    });
    if (values.help) {
      process.stdout.write(HELP);
      return 0;
    }
    const timeout = milliseconds(values.timeout ?? String(DEFAULT_TIMEOUT_MS));
    const suite = filterSuite(await loadSuite(BUILT_IN), values.filter ?? '');
    if (suite.scenarios.length === 0)
      throw new UsageError(`No scenario has '${values.filter}' in its id or clause`);

    const meter = progress('Comparing', suite.scenarios.length * BACKENDS.length);
    const all = await compare(suite, { timeout, onResult: meter.advance }).finally(meter.clear);
    const shown = values.differences ? onlyDifferences(all) : all;
    process.stdout.write(values.json ? jsonReport(shown) : terminalReport(shown, wantsColour()));
    return 0;
  },
};
