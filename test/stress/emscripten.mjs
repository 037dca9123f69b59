// A copy of the checkout whose wasm backend is built by another Emscripten: the one that EMCC
// names, or else Debian 13's, in a chroot. PT_CHROOT names such a chroot that already exists.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { requireCommands } from '../../scripts/apt.mjs';
import { quoted } from '../../scripts/build.mjs';
import { root, run, say, step } from '../../scripts/steps.mjs';
import { temporaryFolder } from '../support/harness.mjs';

const SUITE = 'trixie';
const BUILD = ['dist/cli/main.js', 'build', '--wasm', '--define', 'PT_WERROR=ON'];

// The mounts are made in a namespace of their own, so they end with the command, however it ends.
// The temporary folder has the same path inside, and is all that the command sees of this machine.
const ENTER = `
  set -e
  chroot=$1 shared=$2
  shift 2
  mkdir -p "$chroot$shared"
  mount --bind "$shared" "$chroot$shared"
  mount --rbind /dev "$chroot/dev"
  mount --rbind /proc "$chroot/proc"
  exec chroot "$chroot" env -C "$PWD" -u NODE_EXTRA_CA_CERTS -u NODE_PATH PATH=/usr/sbin:/usr/bin "$@"`;

const inside = (chroot) => ['unshare', '--mount', 'sh', '-c', ENTER, 'sh', chroot, tmpdir()];

function runInside(chroot, command, cwd = '/') {
  const [unshare, ...args] = inside(chroot);
  run(unshare, [...args, ...command], { cwd, stdio: 'inherit' });
}

function debianMirror() {
  const format = ['--format', '$(REPO_URI)', 'Origin: Debian', 'Label: Debian'];
  const listing = execFileSync('apt-get', ['indextargets', ...format], { encoding: 'utf8' });
  const [mirror] = listing.split('\n');
  if (mirror) return mirror;
  throw new Error('apt knows no Debian mirror. Run apt-get update, or set EMCC or PT_CHROOT.');
}

function newChroot() {
  const chroot = join(root, 'build', SUITE);
  const title = `installing Debian's ${SUITE} with its Emscripten in ${chroot}, about 3 GB`;
  step({ name: SUITE, title, inputs: [], output: `build/${SUITE}/usr/bin/emcc` }, () => {
    requireCommands({ debootstrap: 'debootstrap' });
    const mirror = debianMirror();
    rmSync(chroot, { recursive: true, force: true });
    run('unshare', ['--mount', 'debootstrap', '--variant=minbase', SUITE, chroot, mirror]);
    const apt = ['DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq'];
    runInside(chroot, [...apt, 'update']);
    const packages = ['emscripten', 'cmake', 'make'];
    runInside(chroot, [...apt, 'install', '--no-install-recommends', ...packages]);
  });
  return chroot;
}

function chosenChroot() {
  if (process.getuid() !== 0) throw new Error('A chroot needs root. Without it, set EMCC.');
  if (!process.env.PT_CHROOT) return newChroot();
  const chroot = resolve(process.env.PT_CHROOT);
  if (existsSync(join(chroot, 'usr/bin/emcc'))) return chroot;
  throw new Error(`PT_CHROOT is ${chroot}, which has no Emscripten installed.`);
}

function copyCheckout(folder) {
  const copy = join(folder, 'checkout');
  mkdirSync(copy);
  const parts = readdirSync(root).filter((name) => !['build', 'node_modules'].includes(name));
  run('cp', ['-a', ...parts, copy]);
  symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
  return copy;
}

/** Gives the copy's folder, and the environment in which its tests compile C with the same emcc. */
export function withOtherEmscripten() {
  const folder = temporaryFolder();
  const copy = copyCheckout(folder);
  const { EMCC } = process.env;
  const bin = join(folder, 'bin');
  mkdirSync(bin);
  let commandOf;
  say(`building WebAssembly in ${copy}`);
  if (EMCC) {
    const found = execFileSync('sh', ['-c', 'command -v "$0" || echo "$0"', EMCC]);
    const emcc = resolve(String(found).trim());
    const env = { ...process.env, EMCC: emcc };
    run(process.execPath, BUILD, { cwd: copy, env, stdio: 'inherit' });
    commandOf = (name) => [name === 'emcc' ? emcc : join(dirname(emcc), name)];
  } else {
    const chroot = chosenChroot();
    runInside(chroot, ['node', ...BUILD], copy);
    // A project's CMake runs outside the chroot, so `bin` stands for Emscripten's own folder.
    run('cp', ['-a', join(chroot, 'usr/share/emscripten/cmake'), bin]);
    const config = ['sh', '-c', '[ "$1" = EMSCRIPTEN_ROOT ] && echo "$0" || em-config "$1"', bin];
    commandOf = (name) => [...inside(chroot), ...(name === 'em-config' ? config : [name])];
  }
  // Only its tools go on PATH, because an Emscripten's folder may have a Node of its own.
  for (const name of ['emcc', 'em++', 'emar', 'emranlib', 'em-config']) {
    const script = `#!/bin/sh\nexec ${commandOf(name).map(quoted).join(' ')} "$@"\n`;
    writeFileSync(join(bin, name), script, { mode: 0o755 });
  }
  return { copy, env: { EMCC: join(bin, 'emcc'), PATH: bin + delimiter + process.env.PATH } };
}
