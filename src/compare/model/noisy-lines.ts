// Takes out of lines whatever varies between the runs of one side, apart from their order.
// A line's fields are its numbers, addresses and dates. Its shape is the rest.

/** A value for each run of each of the two sides. */
export type Both<T> = readonly (readonly T[])[];
/** Gives what is left of a line, and adds to `notes` what must be compared in any order. */
type Rewrite = (line: string, notes: string[]) => string;

const MOST_SHAPES = 200_000;

export const each = <T, U>(sides: Both<T>, map: (run: T) => U): U[][] =>
  sides.map((runs) => runs.map((run) => map(run)));
export const varies = (sides: Both<unknown>) =>
  sides.some((runs) => runs.some((it) => it !== runs[0]));

export function tally(items: Iterable<string>): Map<string, number> {
  const counts = new Map<string, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}

/** Mixed well enough that a sum of hashes stands for a collection in any order. */
export function hashOf(text: string): number {
  let hash = 1;
  for (let i = 0; i < text.length; i++) {
    hash = Math.imul(hash ^ text.charCodeAt(i), 0x85ebca6b);
    hash ^= hash >>> 15;
  }
  hash = Math.imul(hash, 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}
const sumOf = (texts: string[]) => texts.reduce((sum, text) => (sum + hashOf(text)) | 0, 0);

const UNIT = String.raw` ?(?:[nuµm]?s|(?:nano|micro|milli|[num])?sec(?:ond)?s?)\b`;
const CLOCK = String.raw`(?:\d{4}-\d\d-\d\d[T ])?\d\d?:\d\d:\d\d(?:[.,]\d+)?`;
const HEX = String.raw`0x[\da-f]+(?!x)|\b(?=[a-f]*\d)(?=\d*[a-f])[\da-f]{3,}\b(?![-+]\d)`;
const NUMBER = String.raw`(?:(?<!\w)-)?\d+(?:\.\d+)?(?:e[-+]?\d+)?`;
// A field includes the spaces before it, because padding varies with a number's width.
const FIELD = new RegExp(
  `((?<! ) *(?:${CLOCK}|(?!\\d+${UNIT})(?:${HEX})|${NUMBER}(?:${UNIT})?))`,
  'gi',
);
const TIME = new RegExp(`${CLOCK}|\\d${UNIT}`, 'i');

const shapeOf = (line: string) => line.replace(FIELD, '\0').replace(/\0 +/g, '\0 ');
const blank = (line: string) => line.replace(FIELD, (it) => (it[0] === ' ' ? ' N' : 'N'));
const quoted = (text: string) => {
  const plain = text.trim();
  return `"${plain.length > 60 ? `${plain.slice(0, 59)}…` : plain}"`;
};

/** `parts` is a line split by FIELD, so its fields are at the odd indexes. */
function kindOf(parts: string[], at: number): string {
  const label = parts[at - 1].slice(-24);
  if (TIME.test(parts[at]) || /(time|elapsed|seconds)\W*$/i.test(label)) return 'a time';
  if (/(thread|worker|\b[tp]id)( id)?\W*$/i.test(label)) return 'a thread';
  return /0x/i.test(parts[at]) ? 'an address' : 'a number';
}

function masked(line: string, hidden: ReadonlySet<number>): string {
  if (hidden.size === 0) return line;
  let at = -1;
  const marked = line.replace(FIELD, (field) => {
    at += 2;
    return hidden.has(at) ? (field[0] === ' ' ? ' \0' : '\0') : field;
  });
  return marked.replace(/\0( ?) */g, 'N$1');
}

/** Gives every run without its noise, and adds to `found` a phrase for each thing that varied. */
export function settle(sides: Both<string[]>, found: Set<string>): Both<string[]> {
  if (!varies(each(sides, sumOf))) return sides;
  // Only shapes that may differ somewhere are gathered, since a long text has millions of others.
  const slots = each(sides, (lines) => Uint16Array.from(lines, (line) => hashOf(shapeOf(line))));
  const sums = sides.flatMap((runs, side) =>
    runs.map((lines, run) => {
      const sum = new Int32Array(2 ** 16);
      for (const [at, line] of lines.entries()) sum[slots[side][run][at]] += hashOf(line);
      return sum;
    }),
  );
  const differs = (slot: number) => sums.some((sum) => sum[slot] !== sums[0][slot]);
  const groups = new Map<string, string[][][]>();
  for (const [side, runs] of sides.entries()) {
    for (const [run, lines] of runs.entries()) {
      for (const line of lines.filter((_, at) => differs(slots[side][run][at]))) {
        const shape = shapeOf(line);
        const group = groups.get(shape) ?? each(sides, (): string[] => []);
        group[side][run].push(line);
        if (groups.set(shape, group).size <= MOST_SHAPES) continue;
        found.add('too many kinds of line to tell noise from a difference');
        return sides.map((runs) => [runs[0]]);
      }
    }
  }
  const { dropped, notes } = settleCounts(groups, sides, found);
  const rewrites = new Map<string, Rewrite>();
  for (const [shape, group] of groups) {
    if (dropped.has(shape)) rewrites.set(shape, () => '');
    else if (varies(each(group, sumOf))) rewrites.set(shape, rewriteOf(group, found));
  }
  return sides.map((runs, side) =>
    runs.map((lines, run) => {
      const own = [...notes[side]];
      const rewritten = lines.map((line, at) =>
        differs(slots[side][run][at]) ? (rewrites.get(shapeOf(line))?.(line, own) ?? line) : line,
      );
      return rewritten.filter((line) => line !== '').concat(own.sort());
    }),
  );
}

/** Finds the shapes whose counts are noise. Each side's notes say what is steady about them. */
function settleCounts(
  groups: Map<string, Both<string[]>>,
  sides: Both<unknown>,
  found: Set<string>,
) {
  const sizes = (group: Both<string[]>) => each(group, (lines) => lines.length);
  const uneven = [...groups].filter(([, group]) => varies([sizes(group).flat()]));
  const wavering = uneven.filter(([, group]) => varies(sizes(group)));
  const pool = each(sides, () => new Map<string, number>());
  for (const [shape, group] of wavering.length > 0 ? uneven : []) addCharacters(pool, shape, group);
  const keys = [...new Set(pool.flat().flatMap((counts) => [...counts.keys()]))].sort();
  const steady = new Set(keys.filter((key) => !varies(each(pool, (counts) => counts.get(key)))));
  // Threads that print at once tear each other's lines. Then the number of lines of a shape varies,
  // but the total of each character does not.
  const torn = wavering.some(([shape]) => shape.split('').some((it) => steady.has(it)));
  const onlyTorn = torn && keys.every((key) => key.length > 1 || steady.has(key));
  const digitsHold = keys.every((key) => key.length === 1 || steady.has(key));
  const unequal = [...steady].filter(
    (key) =>
      torn && (key.length === 1 || digitsHold) && pool[0][0].get(key) !== pool[1][0].get(key),
  );

  if (onlyTorn) found.add('how pieces of lines were interleaved');
  const dropped = new Map(onlyTorn ? uneven : wavering);
  const notes: string[][] = [[], []];
  for (const group of dropped.values()) {
    if (!onlyTorn) found.add(`how often ${quoted(blank(group.flat(2)[0]))} appears`);
    if (torn && unequal.length === 0) continue;
    for (const [side, line] of summariesOf(group).entries()) if (line) notes[side].push(line);
  }
  for (const [side, [counts]] of unequal.length > 0 ? pool.entries() : []) {
    const totals = unequal.map((key) => `${counts.get(key) ?? 0} × ${JSON.stringify(key.at(-1))}`);
    notes[side].push(`(the lines that vary have ${totals.join(', ')})\n`);
  }
  return { dropped, notes };
}

/** Counts a shape's characters under themselves, and those of its fields under longer keys. */
function addCharacters(
  pool: Both<Map<string, number>>,
  shape: string,
  group: Both<string[]>,
): void {
  for (const [side, runs] of group.entries()) {
    for (const [run, lines] of runs.entries()) {
      const counts = pool[side][run];
      const add = (key: string, count: number) => counts.set(key, (counts.get(key) ?? 0) + count);
      if (lines.length === 0) continue;
      for (const it of shape.split('')) if (it !== '\0' && it !== ' ') add(it, lines.length);
      for (const line of lines) for (const it of line.match(/\d/g) ?? []) add(`#${it}`, 1);
    }
  }
}

/** For a shape whose count varies, what still counts: always against never, and constant fields. */
function summariesOf(group: Both<string[]>): (string | undefined)[] {
  const lines = group.map((runs) => runs.flat());
  const hidden = new Set<number>();
  for (const own of lines) {
    const model = own[0]?.split(FIELD);
    for (const line of own) {
      for (const [at, part] of line.split(FIELD).entries())
        if (at % 2 && part !== model[at]) hidden.add(at);
    }
  }
  const shown = (side: number) =>
    lines[side].length > 0 &&
    (lines[1 - side].length > 0 || group[side].every((run) => run.length > 0));
  return lines.map((own, side) => (shown(side) ? masked(own[0], hidden) : undefined));
}

/** Hides the fields that vary among lines of one shape, of which a side always has as many. */
function rewriteOf(group: Both<string[]>, found: Set<string>): Rewrite {
  const model = group.flat().find((lines) => lines.length > 0)?.[0] ?? '';
  const parts = model.split(FIELD);
  const fields = [...parts.keys()].filter((at) => at % 2);
  const sums = each(group, (lines) => {
    const sum = new Int32Array(parts.length);
    for (const line of lines) {
      const own = line.split(FIELD);
      for (const at of fields) sum[at] += hashOf(own[at]);
    }
    return sum;
  });
  const hidden = new Set(fields.filter((at) => varies(each(sums, (sum) => sum[at]))));
  const hide = (line: string) => masked(line, hidden);
  const unsettled = () => varies(each(group, (lines) => sumOf(lines.map(hide))));

  // Numbers that only change places within a line must still all be there.
  const moved = (sum: Int32Array) => sum.reduce((total, it) => (total + it) | 0, 0);
  if (hidden.size > 2 && !varies(each(sums, moved))) {
    found.add(`the order of the numbers in ${quoted(blank(model))}`);
    return (line, notes) => {
      const own = line.split(FIELD);
      for (const at of hidden) notes.push(`(number ${own[at].trim()})\n`);
      return hide(line);
    };
  }
  // Each field can keep its values while they pair up differently, as workers do with jobs.
  const regrouped = unsettled();
  if (regrouped) for (const at of fields) if (kindOf(parts, at) !== 'a number') hidden.add(at);
  const kinds = new Set([...hidden].map((at) => kindOf(parts, at)));
  const name = quoted(group[0][0].length > 1 ? blank(model) : hide(model));
  for (const kind of kinds) found.add(`${kind} in ${name}`);
  if (regrouped && unsettled()) {
    found.add(`which numbers go together in ${name}`);
    const left = fields.filter((at) => !hidden.has(at));
    const all = new Set(fields);
    return (line, notes) => {
      const own = line.split(FIELD);
      for (const at of left) notes.push(`(number ${(at + 1) / 2} in ${name}: ${own[at].trim()})\n`);
      return masked(line, all);
    };
  }
  if (!kinds.has('a number') || group[0][0].length < 2) return hide;

  // In a table, one row's number may vary while the others are steady. Those are still compared.
  const others = new Set([...hidden].filter((at) => kindOf(parts, at) !== 'a number'));
  const counts = each(group, (lines) => tally(lines.map((line) => masked(line, others))));
  const countsOf = (line: string) => each(counts, (it) => it.get(line) ?? 0);
  const steady = counts.map(([run]) => [...run.keys()].filter((line) => !varies(countsOf(line))));
  const own = steady.map((lines, side) =>
    lines.filter((line) => countsOf(line)[1 - side][0] === 0),
  );
  if (steady.some((lines, side) => lines.length * 2 < counts[side][0].size)) return hide;
  const kept = new Set(own.flat());
  return (line) => (kept.has(masked(line, others)) ? masked(line, others) : hide(line));
}
