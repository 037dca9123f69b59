// Decides whether two sides' outputs differ by more than the runs of one side do.
import { isUtf8 } from 'node:buffer';
import { type Both, each, hashOf, settle, tally, varies } from './noisy-lines.js';

export interface Agreement {
  /** Nothing differs between the sides beyond what differs between runs of one side. */
  readonly same: boolean;
  /** What varied between runs of one side, as short phrases. */
  readonly varied: readonly string[];
  /** For text that is not the same: each side without its noise, around the first difference. */
  readonly before?: string;
  readonly after?: string;
  /** For binary data that is not the same: the sizes, and where it first differs. */
  readonly note?: string;
}

const MOST_PHRASES = 6;
const MOST_SHOWN = 2 ** 20;
const MOST_READ = 2 ** 24;

/** Each line keeps its newline. */
export const linesOf = (text: string): string[] => text.match(/[^\n]*\n|[^\n]+/g) ?? [];

/** Each side has one output for each run. Lines that match `ignore` are dropped first. */
export function agreementBetween(
  first: readonly Buffer[],
  second: readonly Buffer[],
  ignore: readonly RegExp[] = [],
): Agreement {
  const all = [...first, ...second];
  if (all.every((run) => run.equals(all[0]))) return { same: true, varied: [] };
  // Two unequal runs of a long output show its noise, and more would take too much memory.
  const most = Math.max(2, MOST_READ / Math.max(...all.map((run) => run.length)));
  const sides = [first, second].map((runs) =>
    runs
      .filter((run, index) => runs.findIndex((other) => other.equals(run)) === index)
      .slice(0, most),
  );
  if (all.some((run) => run.includes(0))) return ofBytes(sides);

  // Latin-1 keeps apart bytes that UTF-8 would decode to one replacement character.
  const encoding = all.every((run) => isUtf8(run)) ? 'utf8' : 'latin1';
  const wanted = (line: string) => ignore.every((it) => line.replace(/\r?\n$/, '').search(it) < 0);
  const lines = each(sides, (run) => linesOf(run.toString(encoding)).filter(wanted));
  const found = new Set<string>();
  const [before, after] = inOneOrder(settle(lines, found), found).map((run) => run.join(''));
  // A plain number that varies may show a race, so it goes first, where the limit cannot drop it.
  const rank = (phrase: string) =>
    phrase.startsWith('a number') ? 0 : phrase.startsWith('how often') ? 2 : 1;
  const varied = [...found].sort((a, b) => rank(a) - rank(b));
  if (varied.length > MOST_PHRASES) {
    varied.splice(MOST_PHRASES - 1, Infinity, `${varied.length - MOST_PHRASES + 1} other things`);
  }
  return before === after
    ? { same: true, varied }
    : { same: false, varied, ...excerpts(before, after) };
}

/** Gives one list of lines for each side. Lines keep their order only where it is dependable. */
function inOneOrder(sides: Both<string[]>, found: Set<string>): string[][] {
  const firsts = sides.map(([run]) => run);
  const agree = (a: string[], b: string[]) =>
    a.length === b.length && a.every((it, i) => it === b[i]);
  if (sides.every((runs) => runs.every((run) => agree(run, runs[0])))) return firsts;
  found.add('the order of lines');

  const sorted = firsts.map((run) => run.toSorted());
  if (!agree(sorted[0], sorted[1])) return sorted;
  // The sides have the same lines. Only those that keep their place on both can show a new order.
  const anchors = sides.map(anchorsOf);
  const counts = [...anchors, firsts[0]].map((lines) => tally(lines));
  return anchors.map((lines) =>
    lines.filter((line) => !varies([counts.map((it) => it.get(line))])),
  );
}

/** The lines that have the same lines before them, in whatever order, in every run. */
function anchorsOf(runs: readonly string[][]): string[] {
  const sums = runs.map(() => 0);
  return runs[0].filter((line, index) => {
    const fixed = runs.every((run, r) => run[index] === line && sums[r] === sums[0]);
    for (const [r, run] of runs.entries()) sums[r] = (sums[r] + hashOf(run[index] ?? '')) | 0;
    return fixed;
  });
}

function excerpts(before: string, after: string): { before: string; after: string } {
  let at = 0;
  while (before[at] === after[at]) at++;
  const earliest = at < MOST_SHOWN / 2 ? 0 : at - 4096;
  const start = earliest && earliest + before.slice(earliest, at).indexOf('\n') + 1;
  const cut = (text: string) => {
    const part = text.slice(start, start + MOST_SHOWN);
    const end = part.lastIndexOf('\n') + 1;
    return part.length === MOST_SHOWN && end > at - start ? part.slice(0, end) : part;
  };
  return { before: cut(before), after: cut(after) };
}

/** Compares by words of four bytes, since a timestamp's upper bytes change too seldom to be seen. */
function ofBytes(sides: Both<Buffer>): Agreement {
  const [[a], [b]] = sides;
  const shortest = Math.min(...sides.flat().map((run) => run.length));
  const noisy = new Uint8Array(Math.ceil(shortest / 4));
  for (const [model, ...others] of sides) {
    for (const run of others) {
      for (let i = 0; i < shortest; i++) if (run[i] !== model[i]) noisy[i >> 2] = 1;
    }
  }
  const count = (n: number) => n.toLocaleString('en-US');
  const from = noisy.indexOf(1) * 4;
  const resized = varies(each(sides, (run) => run.length));
  const varied = resized ? ['the size'] : [];
  if (from >= 0) {
    const bytes = Math.min(shortest, noisy.reduce((sum, it) => sum + it, 0) * 4);
    varied.push(`up to ${count(bytes)} of ${count(shortest)} bytes, from byte ${count(from + 1)}`);
  }
  // Where sizes vary, positions after the first noise no longer correspond.
  const end = resized && from >= 0 ? from : shortest;
  let at = 0;
  while (at < end && (a[at] === b[at] || noisy[at >> 2])) at++;
  if (at === end && (resized || a.length === b.length)) return { same: true, varied };
  const note = `${count(a.length)} bytes and ${count(b.length)} bytes, first differing at byte ${count(at + 1)}`;
  return { same: false, varied, note };
}
