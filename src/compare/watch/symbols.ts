// Turns a program's addresses into lines of the user's source.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { isAbsolute, relative, resolve } from 'node:path';
import type { Workspace } from '../programs/workspace.js';
import { codeStart, type Place, placesIn } from './dwarf.js';
import type { Address } from './table.js';
import { WATCH_SOURCE } from './watcher.js';

export interface Frame {
  readonly function: string;
  /** As `queue.c:41`. */
  readonly location: string;
  readonly source: string;
}

const TIMEOUT_MS = 60_000;
const SYSTEM_FILE =
  /^\/usr\/(include|lib\w*|share)\/|\/sysroot\/|\/system\/(lib|include)\/|\/include\/c\+\+\//;

/** The output of addr2line: each address, then a function and a line for each inlined call. */
const placesInAddr2line = (listing: string): Place[][] =>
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
  /** The tool, if it could not be run. */
  missing: string | undefined;

  constructor(
    private readonly workspace: Workspace,
    /** The executable, or the `.wasm` file. */
    private readonly program: string,
    /** Locations are relative to it. */
    private readonly root: string,
    /** addr2line, or for wasm llvm-dwarfdump. */
    private readonly tool: string,
  ) {}

  async #inWasm(offsets: readonly number[]): Promise<Place[][]> {
    const path = this.workspace.newPath('dwarf');
    const listing = await open(path, 'w+');
    try {
      const options = { timeout: TIMEOUT_MS, stdio: [listing.fd, listing.fd, listing.fd] };
      const { error } = await this.workspace.run(
        [this.tool, '--debug-info', '--debug-line', this.program],
        options,
      );
      if (error) this.missing = this.tool;
      const base = codeStart(readFileSync(this.program));
      return await placesIn(
        listing.readLines({ start: 0 }),
        offsets.map((offset) => offset - base),
      );
    } finally {
      await listing.close();
      rmSync(path);
    }
  }

  async #places(module: string, offsets: readonly number[]): Promise<Place[][]> {
    if (this.program.endsWith('.wasm')) return this.#inWasm(offsets);
    const addresses = offsets.map((offset) => `0x${offset.toString(16)}`);
    const command = [this.tool, '-afiC', '-e', module || this.program, ...addresses];
    const { stdout, error } = await this.workspace.run(command, { timeout: TIMEOUT_MS });
    if (error) this.missing = this.tool;
    return placesInAddr2line(stdout.read().text);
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
        function: name.replace(/(?<=\w)(?<!operator)\(.*\)( const)?$/, ''),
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
