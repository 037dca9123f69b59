// The system's browsers, and a server on the loopback address for the pages that they are shown.
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { delimiter, extname, join } from 'node:path';
import { requireCommands } from './apt.mjs';

const OFFLINE = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** Each browser's command, which is also the name of its Debian package. */
const COMMANDS = { chromium: 'chromium', firefox: 'firefox-esr' };
export const BROWSERS = Object.keys(COMMANDS);

/** Installs Debian's package if need be. Throws, with the remedy, where it cannot. */
export function findBrowser(name) {
  const command = COMMANDS[name];
  if (!command) throw new Error(`Choose among: ${BROWSERS.join(', ')}`);
  requireCommands({ [command]: command });
  return process.env.PATH.split(delimiter)
    .map((directory) => join(directory, command))
    .find(existsSync);
}

export const findChromium = () => findBrowser('chromium');

/** Gives Playwright's browser. */
export async function launchChromium(executablePath = findChromium()) {
  const { chromium } = await import('playwright-core');
  return chromium.launch({ executablePath, args: OFFLINE });
}

/** Gives Puppeteer's browser. `args` are for Chromium, and the other options for Puppeteer. */
export async function launchBrowser(name, { args = [], ...options } = {}) {
  const executablePath = findBrowser(name);
  const { launch } = await import('puppeteer-core');
  if (name === 'firefox') return launch({ browser: 'firefox', executablePath, ...options });
  // Chromium's sandbox does not start as root, or in most containers.
  return launch({ executablePath, args: ['--no-sandbox', ...OFFLINE, ...args], ...options });
}

/**
 * Opens a page and then detaches the driver, so the page must report to its server. Gives a function
 * that closes the browser. Use it for pages with threads: while a driver is attached to Firefox, a
 * few in a hundred of the calls of `new Worker` inside a Worker never return.
 */
export async function openUndriven(name, url, options) {
  const browser = await launchBrowser(name, options);
  const child = browser.process();
  const exited = once(child, 'exit');
  const close = () => child.kill() && exited;
  try {
    await (await browser.newPage()).goto(url);
    await browser.disconnect();
  } catch (error) {
    await close();
    throw error;
  }
  return close;
}

export const ISOLATION = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};

const TYPES = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript',
  '.mjs': 'text/javascript',
  '.css': 'text/css',
  '.wasm': 'application/wasm',
};

/** An answer for `serve`: the files in a folder. */
export const filesOf = (folder) => async (path) => {
  const body = await readFile(join(folder, path)).catch(() => undefined);
  return body && { body };
};

/**
 * Serves what `answer(path, request)` gives: `{ body, headers }`, or nothing for a 404. The headers
 * are those of ISOLATION unless it gives others. A folder's path gets `index.html` added.
 */
export async function serve(answer) {
  const server = createServer(async (request, response) => {
    const path = new URL(request.url, 'http://localhost').pathname.replace(/\/$/, '/index.html');
    try {
      const found = await answer(path, request);
      if (!found) return response.writeHead(404).end();
      const { body, headers = ISOLATION } = found;
      const type = TYPES[extname(path)] ?? 'text/plain';
      response.writeHead(200, { 'Content-Type': type, ...headers }).end(body);
    } catch (error) {
      response.writeHead(500).end(String(error));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    origin: `http://127.0.0.1:${server.address().port}`,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
