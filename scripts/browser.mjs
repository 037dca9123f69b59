// The system's Chromium, for the HTML report's tests and its screenshot.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { requireCommands } from './apt.mjs';

const OFFLINE = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** Installs Debian's package if need be. Throws, with the remedy, where it cannot. */
export function findChromium() {
  requireCommands({ chromium: 'chromium' });
  return process.env.PATH.split(delimiter)
    .map((directory) => join(directory, 'chromium'))
    .find(existsSync);
}

export const launchChromium = (executablePath = findChromium()) =>
  chromium.launch({ executablePath, args: OFFLINE });
