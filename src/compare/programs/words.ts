// Command lines as text. No shell ever sees them, so nothing in a word is expanded.
import { quoted } from '../../host/node/permissions.js';
import { InputError } from '../model/input.js';

const PIECE = /'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^\s'"\\]+)|(\s+)|./gs;

/** Splits at spaces, with a shell's quotes and backslashes. `origin` is for the error. */
export function splitWords(text: string, origin: string): string[] {
  const words: string[] = [];
  let isOpen = false;
  for (const [, single, double, escaped, bare, space] of text.matchAll(PIECE)) {
    const part = single ?? double?.replace(/\\(["\\$`])/g, '$1') ?? escaped ?? bare;
    if (part === undefined && !space)
      throw new InputError(`${origin} has an unclosed quote or ends in a backslash: ${text}`);
    if (part !== undefined) words.push((isOpen ? words.pop() : '') + part);
    isOpen = !space;
  }
  return words;
}

/** What a user would type into a shell to run the same. */
export const commandLine = (words: readonly string[]): string => words.map(quoted).join(' ');
