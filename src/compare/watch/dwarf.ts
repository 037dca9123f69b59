// Finds the source of a wasm program's addresses in llvm-dwarfdump's listing. LLVM's own lookups
// miss many, since wasm-opt leaves the functions that it removed at address 0, over the others.
import { resolve } from 'node:path';

export interface Place {
  readonly name: string;
  readonly file: string;
  readonly line: number;
}

/** An entry of .debug_info. */
interface Entry {
  readonly tag: string;
  /** The offset of its source file's line table. */
  readonly unit?: number;
  readonly fields: Partial<Record<string, string>>;
  readonly ranges: [number, number][];
}

const CODE_SECTION = 10;

/** A stack gives offsets in the file, and DWARF counts from the start of the code. */
export function codeStart(wasm: Buffer): number {
  for (let at = 8; at < wasm.length; ) {
    const id = wasm[at++];
    let size = 0;
    for (let shift = 0, more = 128; more; shift += 7, more = wasm[at++] & 128)
      size += (wasm[at] & 127) * 2 ** shift;
    if (id === CODE_SECTION) return at;
    at += size;
  }
  return 0;
}

const covers = ({ fields, ranges }: Entry, address: number) =>
  [...ranges, [Number(fields.low_pc), Number(fields.high_pc)]].some(
    ([low, high]) => low > 0 && low <= address && address < high,
  );

/** For each address, the line that it is in and those of the inlined calls that led there. */
export async function placesIn(
  listing: AsyncIterable<string>,
  addresses: readonly number[],
): Promise<Place[][]> {
  const functions = new Map<number, Entry>();
  const unitFolders = new Map<number, string>();
  const rows = new Map<number, Omit<Place, 'name'> & { unit: number }>();
  let unit = 0;
  let entry: Entry = { tag: '', fields: {}, ranges: [] };
  let [folders, files, fileNumber, fileName] = [[''], [''], 0, ''];
  let [previous, isRemoved]: [
    { address: number; file: string; line: number } | undefined,
    boolean,
  ] = [undefined, false];

  for await (const text of listing) {
    const [, offset, tag] = /^(0x[\da-f]+): +DW_TAG_(\w+)/.exec(text) ?? [];
    if (tag) entry = { tag, unit, fields: {}, ranges: [] };
    if (tag === 'subprogram' || tag === 'inlined_subroutine') functions.set(Number(offset), entry);
    const [, field, quoted, bare] = /^ +DW_AT_(\w+)\t\((?:"(.*)"|(\w+))/.exec(text) ?? [];
    if (field) entry.fields[field] = quoted ?? bare;
    if (field === 'stmt_list') unit = Number(bare);
    if (field === 'comp_dir') unitFolders.set(unit, quoted);
    const [, low, high] = /^ +\[(0x[\da-f]+), (0x[\da-f]+)\)/.exec(text) ?? [];
    if (low) entry.ranges.push([Number(low), Number(high)]);
    if (tag || field || low) continue;

    const table = /^debug_line\[(\w+)\]/.exec(text)?.[1];
    if (table) [unit, folders, files] = [Number(table), [unitFolders.get(Number(table)) ?? ''], []];
    const [, folderNumber, folder] = /^include_directories\[ *(\d+)\] = "(.*)"/.exec(text) ?? [];
    if (folder) folders[Number(folderNumber)] = resolve(folders[0], folder);
    fileNumber = Number(/^file_names\[ *(\d+)\]/.exec(text)?.[1] ?? fileNumber);
    fileName = /^ +name: "(.*)"/.exec(text)?.[1] ?? fileName;
    const inFolder = /^ +dir_index: (\d+)/.exec(text)?.[1];
    if (inFolder) files[fileNumber] = resolve(folders[Number(inFolder)] ?? '', fileName);

    const [, start, line, file] = /^(0x[\da-f]{16}) +(\d+) +\d+ +(\d+)/.exec(text) ?? [];
    if (!start) continue;
    const address = Number(start);
    if (!previous) isRemoved = address === 0;
    for (const wanted of addresses)
      if (
        previous &&
        !isRemoved &&
        !rows.has(wanted) &&
        previous.address <= wanted &&
        wanted < address
      )
        rows.set(wanted, { ...previous, unit });
    // Line 0 is code that the compiler made up, which belongs best with the line before it.
    const place: Omit<Place, 'name'> =
      line === '0' && previous ? previous : { file: files[Number(file)], line: Number(line) };
    previous = text.includes('end_sequence') ? undefined : { ...place, address };
  }

  const nameOf = (entry?: Entry): string =>
    entry
      ? (entry.fields.name ??
        nameOf(functions.get(Number(entry.fields.abstract_origin ?? entry.fields.specification))))
      : '??';
  return addresses.map((address) => {
    const row = rows.get(address);
    const inward = [...functions.values()].filter(
      (candidate) => candidate.unit === row?.unit && covers(candidate, address),
    );
    const calls = inward.slice(1).map(({ fields }, outer) => ({
      name: nameOf(inward[outer]),
      file: fields.call_file ?? '',
      line: Number(fields.call_line),
    }));
    return [...(row?.file ? [{ ...row, name: nameOf(inward.at(-1)) }] : []), ...calls.reverse()];
  });
}
