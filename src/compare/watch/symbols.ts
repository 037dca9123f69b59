// Turns a program's addresses into lines of the user's source.
import { existsSync, readFileSync } from 'node:fs';
import { isAbsolute, join, relative, resolve } from 'node:path';
import type { Workspace } from '../programs/workspace.js';
import type { Address } from './table.js';
import { WATCH_SOURCE } from './watcher.js';

export interface Frame {
  readonly function: string;
  /** As `queue.c:41`. */
  readonly location: string;
  readonly source: string;
}

interface Place {
  readonly name: string;
  readonly file: string;
  readonly line: number;
}

const TIMEOUT_MS = 60_000;
const CODE_SECTION = 10;
const SYSTEM_FILE =
  /^\/usr\/(include|lib\w*|share)\/|\/sysroot\/|\/system\/(lib|include)\/|\/include\/c\+\+\//;

// A stack gives offsets in the file, and DWARF counts from the start of the code.
function codeStart(wasm: Buffer): number {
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

/** The output of addr2line: each address, then a function and a line for each inlined call. */
const placesIn = (listing: string): Place[][] =>
  listing
    .split(/^0x[\da-f]+\n/m)
    .slice(1)
    .map((block) =>
      [...block.matchAll(/^(.*)\n(.*):([1-9]\d*).*$/gm)].map(([, name, file, line]) => ({
        name,
        file,
        line: Number(line),
      })),
    );

export class Symbols {
  constructor(
    private readonly workspace: Workspace,
    /** The executable, or the `.wasm` file. */
    private readonly program: string,
    /** Locations are relative to it. */
    private readonly root: string,
    private readonly llvmFolder?: string,
  ) {}

  async #ask(command: readonly string[]): Promise<string> {
    return (await this.workspace.run(command, { timeout: TIMEOUT_MS })).stdout.read().text;
  }

  #llvm(tool: string): string {
    const beside = join(this.llvmFolder ?? '', tool);
    return this.llvmFolder && existsSync(beside) ? beside : tool;
  }

  // It knows no inlined calls, but reads programs on which llvm-symbolizer 14 gives up.
  async #lookUp(address: string): Promise<Place[]> {
    const dump = await this.#ask([
      this.#llvm('llvm-dwarfdump'),
      `--lookup=${address}`,
      this.program,
    ]);
    const [, file, line] = dump.match(/^Line info: file '(.*?)', line (\d+)/m) ?? [];
    const [unit, name] = [...dump.matchAll(/DW_AT_name\s+\("(.*)"\)/g)].map((found) => found[1]);
    const folder = dump.match(/DW_AT_comp_dir\s+\("(.*)"\)/)?.[1] ?? '';
    if (!file || !unit || line === '0') return [];
    const path = unit.endsWith(file) ? resolve(folder, unit) : resolve(folder, unit, '..', file);
    return [{ name: name ?? '??', file: path, line: Number(line) }];
  }

  async #places(module: string, offsets: readonly number[]): Promise<Place[][]> {
    const isWasm = this.program.endsWith('.wasm');
    const base = isWasm ? codeStart(readFileSync(this.program)) : 0;
    const addresses = offsets.map((offset) => `0x${Math.max(0, offset - base).toString(16)}`);
    const tool = isWasm ? [this.#llvm('llvm-symbolizer'), '--output-style=GNU'] : ['addr2line'];
    const options = ['-a', '-f', '-i', '-C', '-e', module || this.program];
    const places = placesIn(await this.#ask([...tool, ...options, ...addresses]));
    for (const [index, address] of addresses.entries())
      if (isWasm && !places[index]?.length) places[index] = await this.#lookUp(address);
    return places;
  }

  #frameOf({ name, file, line }: Place): Frame[] {
    const path = resolve(file);
    if (
      !isAbsolute(file) ||
      SYSTEM_FILE.test(path) ||
      path.startsWith(WATCH_SOURCE) ||
      !existsSync(path)
    )
      return [];
    const source = readFileSync(path, 'utf8').split('\n')[line - 1]?.trim() ?? '';
    return [
      {
        function: name.replace(/(?<=\w)\(.*\)( const)?$/, ''),
        location: `${relative(this.root, path)}:${line}`,
        source,
      },
    ];
  }

  /** Of each stack, the frames in the user's own code, innermost first. */
  async framesOf(stacks: readonly (readonly Address[])[]): Promise<Frame[][]> {
    const all = stacks.flat().filter(({ module }) => !/^\/(usr\/)?lib/.test(module));
    const frames = new Map<string, Frame[]>();
    for (const module of new Set(all.map((address) => address.module))) {
      const offsets = [
        ...new Set(all.filter((one) => one.module === module).map((one) => one.offset)),
      ];
      const places = await this.#places(module, offsets);
      for (const [index, offset] of offsets.entries())
        frames.set(
          `${offset} ${module}`,
          places[index]?.flatMap((place) => this.#frameOf(place)) ?? [],
        );
    }
    return stacks.map((stack) =>
      stack.flatMap(({ module, offset }) => frames.get(`${offset} ${module}`) ?? []),
    );
  }
}
