import { type ParseArgsConfig, parseArgs } from 'node:util';

export interface Command {
  /** One line, for the list of commands. */
  readonly summary: string;
  /** Gives the exit status. */
  run(args: string[]): Promise<number>;
}

/** The call was wrong. The message says how, and the exit status is 2. */
export class UsageError extends Error {}

/** Ends a command that was given `--help`. The message is the text to show. */
export class HelpRequest extends Error {}

/** `parseArgs` with `--help` added, and with its complaints as usage errors. */
export function parse<Config extends ParseArgsConfig>(
  config: Config,
  helpText: string,
): ReturnType<typeof parseArgs<Config>> {
  const help = { type: 'boolean', short: 'h' } as const;
  try {
    const parsed = parseArgs<Config>({ ...config, options: { ...config.options, help } });
    if ('help' in parsed.values) throw new HelpRequest(helpText);
    return parsed;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.startsWith('ERR_PARSE_ARGS')) throw error;
    // Node appends advice about positional arguments, which rarely applies.
    throw new UsageError(message.replace(/\. To specify a positional argument.*/s, ''));
  }
}

/** The value of an option that counts from 1 to `most`. `unit` is for the error. */
export function countOf(option: string, text: string, most: number, unit?: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most) return Number(text);
  const number = unit ? `whole number of ${unit}` : 'whole number';
  throw new UsageError(`${option} must be a ${number} from 1 to ${most}, not '${text}'`);
}
