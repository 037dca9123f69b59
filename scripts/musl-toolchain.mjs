// Debian has a C compiler for musl, but no C++ one. This makes one from its g++, by building
// libstdc++ for musl from the sources of that same GCC.
import { execFileSync } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { installPackages, requireCommands } from './apt.mjs';
import { quoted } from './build.mjs';
import { root, run, step } from './steps.mjs';

const FOLDER = 'build/musl-toolchain';
const TRIPLET = 'x86_64-linux-musl';
const prefix = join(root, FOLDER);
const SOURCES = ['libstdc++-v3', 'libgcc', 'libiberty', 'include', 'config*', 'gcc/BASE-VER'];
const BUILD_TOOLS = ['gcc/DATESTAMP', 'install-sh', 'ltmain.sh', 'missing', 'mkinstalldirs'];

const ask = (...args) => execFileSync('g++', args, { encoding: 'utf8' }).trim();

function unpackSources(into) {
  const name = `gcc-${ask('-dumpversion')}`;
  if (!existsSync(`/usr/src/${name}`)) installPackages([`${name}-source`]);
  const archive = readdirSync(`/usr/src/${name}`).find((file) => /^gcc-.*\.tar/.test(file));
  const members = [...SOURCES, ...BUILD_TOOLS].map((path) => `*/${path}`);
  const options = ['--strip-components=1', '--wildcards', '--no-wildcards-match-slash'];
  mkdirSync(into);
  run('tar', ['-xf', `/usr/src/${name}/${archive}`, '-C', into, ...options, ...members]);
}

function buildLibrary(work) {
  const cwd = join(work, 'libstdc++');
  for (const folder of [cwd, join(work, 'libgcc')]) mkdirSync(folder);
  unpackSources(join(work, 'gcc'));
  // A whole build of GCC would have made this choice of threads.
  copyFileSync(join(work, 'gcc/libgcc/gthr-posix.h'), join(work, 'libgcc/gthr-default.h'));
  const options = [
    ...[`--host=${TRIPLET}`, '--build=x86_64-linux-gnu', 'CC=musl-gcc', 'CXX=musl-gcc'],
    ...['CFLAGS=-O1 -fPIC', 'CXXFLAGS=-O1 -fPIC -nostdinc++', '--disable-shared'],
    ...['--disable-multilib', '--disable-nls', '--disable-libstdcxx-pch'],
    ...['--disable-libstdcxx-filesystem-ts', '--prefix=/', '--with-gxx-include-dir=/include'],
  ];
  run('../gcc/libstdc++-v3/configure', options, { cwd });
  run('make', [`-j${availableParallelism()}`], { cwd });
  for (const part of ['include', 'libsupc++'])
    run('make', ['-C', part, 'install-data', `DESTDIR=${work}/stage`], { cwd });
  run('cp', ['-r', join(work, 'stage/include'), prefix]);
  return join(cwd, 'src/.libs/libstdc++.a');
}

function build() {
  rmSync(prefix, { recursive: true, force: true });
  mkdirSync(join(prefix, 'lib'), { recursive: true });
  // Autoconf cannot work in a path with a space, as the checkout's may have.
  const work = mkdtempSync(join(tmpdir(), 'libstdc++-'));
  try {
    const archive = ['-Wl,--whole-archive', buildLibrary(work), '-Wl,--no-whole-archive'];
    // Without this, musl-gcc links in an unwinder that calls glibc.
    copyFileSync(ask('-print-file-name=libgcc_s.so.1'), join(prefix, 'lib/libgcc_s.so.1'));
    const output = ['-shared', '-Wl,-soname,libstdc++.so.6', '-o', 'libstdc++.so.6'];
    run('musl-gcc', [...output, ...archive, 'libgcc_s.so.1'], { cwd: join(prefix, 'lib') });
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

function writeCompiler() {
  const headers = ['include', `include/${TRIPLET}`].map((path) => `-I${join(prefix, path)}`);
  const libraries = [`-L${join(prefix, 'lib')}`, '-l:libstdc++.so.6', '-l:libgcc_s.so.1'];
  // libgcc_s is this host's, and only stands for the one that a musl host has.
  const after = [...libraries, '-Wl,--allow-shlib-undefined'].map(quoted).join(' ');
  const script = `exec musl-gcc -nostdinc++ ${headers.map(quoted).join(' ')} "$@" ${after}`;
  writeFileSync(join(prefix, 'c++'), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
}

/** The compilers, and the folder of the libraries that their programs need. */
export function muslToolchain() {
  requireCommands({ 'musl-gcc': 'musl-tools', xz: 'xz-utils' });
  const title = 'building libstdc++ for musl, which takes some minutes';
  const output = `${FOLDER}/lib/libstdc++.so.6`;
  step({ name: 'musl-toolchain', title, inputs: [], settings: ask('--version'), output }, build);
  writeCompiler();
  return { cc: 'musl-gcc', cxx: join(prefix, 'c++'), libraries: join(prefix, 'lib') };
}
