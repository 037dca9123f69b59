import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { FILES } from '../host/node/files.js';
import { buildAddon } from './build-addon.js';
import { BuildFailure } from './build-steps.js';
import { buildWasm } from './build-wasm.js';
import { type Command, parse } from './command.js';

const HELP = `Usage: posix-threads build [options]

Compiles the native addon for this machine. Downloads nothing. Needs CMake, a
C and a C++20 compiler, and the headers that come with Node. It uses cmake-js
where that is installed, and otherwise runs CMake itself. On Alpine,
'apk add cmake g++ make' installs the tools. It does not work on Windows.

  --wasm             compile the WebAssembly backend instead, with CMake and the
                     emcc that EMCC names or PATH has; the present backend is
                     replaced only once the new one has run a thread
  --out PATH         where to put it; then set POSIX_THREADS_ADDON to that file,
                     or with --wasm POSIX_THREADS_WASM to that folder
                     (default: inside the package, where it is found unaided)
  --build-dir DIR    keep the intermediate files there
  --define KEY=VALUE pass a definition to CMake, such as HAVE_ROBUST=0
  -h, --help         show this text
`;

const OPTIONS = {
  wasm: { type: 'boolean' },
  out: { type: 'string' },
  'build-dir': { type: 'string' },
  define: { type: 'string', multiple: true },
} as const;

export const buildCommand: Command = {
  summary: 'compile the native addon, or the WebAssembly with your emcc',
  async run(args) {
    const { values } = parse({ args, options: OPTIONS }, HELP);
    const out = resolve(values.out ?? (values.wasm ? dirname(FILES.wasmModule) : FILES.addon));
    const folder = resolve(values['build-dir'] ?? mkdtempSync(join(tmpdir(), 'posix-threads-')));
    try {
      const build = { folder, out, defines: values.define ?? [] };
      if (values.wasm) {
        console.log(`Built ${out} with ${buildWasm(build)}`);
      } else {
        buildAddon(build);
        console.log(`Built ${out}`);
      }
      return 0;
    } catch (error) {
      if (!(error instanceof BuildFailure)) throw error;
      console.error(`posix-threads build: ${error.message}`);
      return 1;
    } finally {
      if (!values['build-dir']) rmSync(folder, { recursive: true, force: true });
    }
  },
};
