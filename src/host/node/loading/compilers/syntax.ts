// Questions about a routine's source, which V8's own parser answers.
import { compileFunction } from 'node:vm';

export function syntaxErrorIn(code: string): Error | undefined {
  try {
    compileFunction(code);
    return undefined;
  } catch (error) {
    return error as Error;
  }
}

/**
 * Whether the text after this index of a valid expression is code, as opposed to a string, a comment
 * or a regular expression. Only in code does a stray character break the syntax.
 */
export const isCodeAt = (expression: string, index: number): boolean =>
  syntaxErrorIn(`${expression.slice(0, index + 1)}@${expression.slice(index + 1)}`) !== undefined;

/** Replaces only the matches that begin in code. */
export const replaceCode = (
  expression: string,
  pattern: RegExp,
  replace: (group: string | undefined) => string,
): string =>
  expression.replace(pattern, (match, ...rest) => {
    const index = rest.find((item) => typeof item === 'number') as number;
    return isCodeAt(expression, index)
      ? replace(typeof rest[0] === 'string' ? rest[0] : undefined)
      : match;
  });
