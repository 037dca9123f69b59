// A diff of two outputs, by lines.
import { linesOf } from '../model/noise.js';

export interface DiffLine {
  /** `…` stands for lines that both have. */
  readonly mark: '-' | '+' | ' ' | '…';
  readonly text: string;
}

const CONTEXT = 2;
// Past this many cells, the changed stretch is shown as removed and added whole.
const LARGEST_TABLE = 4_000_000;

const marked = (mark: DiffLine['mark'], lines: string[]) => lines.map((text) => ({ mark, text }));

function align(before: string[], after: string[]): DiffLine[] {
  const width = after.length + 1;
  const size = (before.length + 1) * width;
  if (size > LARGEST_TABLE) return [...marked('-', before), ...marked('+', after)];
  // Each cell has the length of the longest common subsequence of two tails.
  const common = new Uint32Array(size);
  const at = (i: number, j: number) => common[i * width + j];
  for (let i = before.length - 1; i >= 0; i--) {
    for (let j = after.length - 1; j >= 0; j--) {
      common[i * width + j] =
        before[i] === after[j] ? at(i + 1, j + 1) + 1 : Math.max(at(i + 1, j), at(i, j + 1));
    }
  }
  const lines: DiffLine[] = [];
  for (let [i, j] = [0, 0]; i < before.length || j < after.length; ) {
    if (before[i] === after[j]) {
      lines.push({ mark: ' ', text: before[i++] });
      j++;
    } else if (j === after.length || (i < before.length && at(i + 1, j) >= at(i, j + 1))) {
      lines.push({ mark: '-', text: before[i++] });
    } else {
      lines.push({ mark: '+', text: after[j++] });
    }
  }
  return lines;
}

function alignAll(before: string[], after: string[]): DiffLine[] {
  const shorter = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shorter && before[head] === after[head]) head++;
  while (head + tail < shorter && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  const middle = (lines: string[]) => lines.slice(head, lines.length - tail);
  return [
    ...marked(' ', before.slice(0, head)),
    ...align(middle(before), middle(after)),
    ...marked(' ', before.slice(before.length - tail)),
  ];
}

export function diffOf(before: string, after: string): DiffLine[] {
  const all = alignAll(linesOf(before), linesOf(after));
  const isNearChange = (index: number) =>
    all.slice(Math.max(0, index - CONTEXT), index + CONTEXT + 1).some(({ mark }) => mark !== ' ');
  return all.flatMap(({ mark, text }, index): DiffLine[] => {
    if (!isNearChange(index))
      return index === 0 || isNearChange(index - 1) ? [{ mark: '…', text: '' }] : [];
    return [{ mark, text: text.endsWith('\n') ? text.slice(0, -1) : `${text} (no newline)` }];
  });
}
