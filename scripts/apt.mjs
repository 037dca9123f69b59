import { spawnSync } from 'node:child_process';
import { has, run, say } from './steps.mjs';

/** Installs the Debian packages of whichever commands are missing. */
export function requireCommands(packageByCommand) {
  const missing = Object.keys(packageByCommand).filter((command) => !has(command));
  if (missing.length > 0)
    installPackages(
      missing.map((command) => packageByCommand[command]),
      missing,
    );
}

export function installPackages(packages, missing = packages) {
  const isRoot = process.getuid?.() === 0;
  const problem = `${missing.join(', ')} not found`;
  if (!has('apt-get') || (!isRoot && spawnSync('sudo', ['-n', 'true']).status !== 0)) {
    const command = `sudo apt-get update && sudo apt-get install ${packages.join(' ')}`;
    throw new Error(
      `${problem}, and it cannot be installed from here. On Debian or Ubuntu, run:\n  ${command}`,
    );
  }
  say(`${problem}; installing ${packages.join(' ')} through apt`);
  const apt = [
    ...(isRoot ? [] : ['sudo', '-n']),
    'env',
    'DEBIAN_FRONTEND=noninteractive',
    'apt-get',
  ];
  for (const args of [['update'], ['install', '-y', '--no-install-recommends', ...packages]]) {
    run(apt[0], [...apt.slice(1), ...args]);
  }
}
