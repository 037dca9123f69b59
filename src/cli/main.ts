#!/usr/bin/env node
import { InputError } from '../compare/model/input.js';
import { neutralise } from '../compare/report/text.js';
import { buildCommand } from './build.js';
import { type Command, HelpRequest, UsageError } from './command.js';
import { compareCommand } from './compare.js';
import { infoCommand } from './info.js';
import { inspectCommand, listCommand, unlinkCommand } from './regions.js';
import { packageVersion } from './version.js';

const COMMANDS = new Map<string, Command>([
  ['compare', compareCommand],
  ['info', infoCommand],
  ['list', listCommand],
  ['inspect', inspectCommand],
  ['unlink', unlinkCommand],
  ['build', buildCommand],
]);

const HELP = `Usage: posix-threads COMMAND [options]

${[...COMMANDS].map(([name, { summary }]) => `  ${name.padEnd(10)}${summary}`).join('\n')}

  -h, --help   show this text or, after a command, its options
  --version    show the version
`;

async function dispatch(name: string | undefined, args: string[]): Promise<number> {
  if (['help', '--help', '-h', '--version'].includes(name ?? '')) {
    process.stdout.write(name === '--version' ? `${packageVersion()}\n` : HELP);
    return 0;
  }
  const command = COMMANDS.get(name ?? '');
  if (command) return command.run(args);
  const problem = name === undefined ? 'A command is needed' : `Unknown command '${name}'`;
  throw new UsageError(`${problem}. The commands are: ${[...COMMANDS.keys()].join(', ')}`);
}

async function main([name, ...args]: string[]): Promise<number> {
  try {
    return await dispatch(name, args);
  } catch (error) {
    if (error instanceof HelpRequest) {
      process.stdout.write(error.message);
      return 0;
    }
    if (!(error instanceof UsageError || error instanceof InputError)) throw error;
    const call = COMMANDS.has(name) ? `posix-threads ${name}` : 'posix-threads';
    const message = error.message.split('\n').map(neutralise).join('\n');
    const hint = error instanceof UsageError ? `See '${call} --help'.\n` : '';
    process.stderr.write(`${call}: ${message}\n${hint}`);
    return 2;
  }
}

// A reader that has seen enough, such as `head`, is not a failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});
void main(process.argv.slice(2)).then((status) => {
  process.exitCode = status;
});
