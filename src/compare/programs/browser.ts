// Opens a page in headless Chromium, from a server on loopback, and runs a built program in one.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { basename, dirname, extname, join } from 'node:path';
import { buffer, json } from 'node:stream/consumers';
import type { Result } from '../model/verdict.js';
import { HangDetector } from '../watch/hang.js';
import { parseTable, withoutProxy } from '../watch/table.js';
import { PAGE, type PageReport, WATCHDOG } from './browser-page.js';
import { type Ending, resultOf } from './execute.js';
import { Output } from './output.js';
import {
  isProxied,
  type Launch,
  notRun,
  type Run,
  stoppedFor,
  wasmStackIn,
} from './watched-run.js';
import type { Workspace } from './workspace.js';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
const START_TIMEOUT_MS = 60_000;
const LONGEST_DELAY_MS = 2 ** 31 - 1;

// A page gets shared memory, and so threads, only when it is isolated from other origins.
const HEADERS = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};
const TYPES: Partial<Record<string, string>> = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.mjs': 'text/javascript',
  '.wasm': 'application/wasm',
};

// The browser can reach nothing but the server.
const FLAGS = [
  ...['--headless', '--disable-gpu', '--no-first-run', '--disable-dev-shm-usage'],
  ...['--disable-background-networking', '--disable-component-update', '--disable-sync'],
  ...['--disable-quic', '--no-proxy-server'],
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  // It refuses to start as root with its sandbox on.
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
];

export type Browser = { command: string; version: string } | { failure: Result };

export async function findBrowser(workspace: Workspace): Promise<Browser> {
  const chosen = process.env.CHROME_BIN;
  for (const command of chosen ? [chosen] : NAMES) {
    const { code, stdout } = await workspace.run([command, '--version'], {
      timeout: START_TIMEOUT_MS,
    });
    if (code === 0)
      return { command, version: stdout.read().text.replace(/ built on.*|\s+$/s, '') };
  }
  const reason = `${chosen || 'Chromium'} was not found. Install Chromium (on Debian: apt-get install chromium), or set CHROME_BIN`;
  return { failure: { status: 'skipped', reason } };
}

export function send(response: ServerResponse, body: string | Buffer = '', extension = ''): void {
  const type = TYPES[extension] ?? 'application/octet-stream';
  response.writeHead(200, { ...HEADERS, 'Content-Type': type }).end(body);
}

export interface Site {
  /** `name` is relative to the page, whose own is empty. */
  answer(name: string, request: IncomingMessage, response: ServerResponse): Promise<void>;
  /** Closes the browser. */
  readonly ended: Promise<unknown>;
}

/** Gives the last line that the browser printed, once it has gone. */
export async function openPage(
  workspace: Workspace,
  command: string,
  site: Site,
  timeout?: number,
): Promise<string> {
  const root = `/${randomUUID()}/`;
  const server = createServer(async (request, response) => {
    const { url = '' } = request;
    try {
      if (!url.startsWith(root)) response.writeHead(404).end();
      else await site.answer(decodeURIComponent(url.slice(root.length)), request, response);
    } catch {
      response.destroy();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  try {
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}${root}`;
    const home = workspace.newPath('browser');
    mkdirSync(home);
    const exit = await workspace.run([command, ...FLAGS, `--user-data-dir=${home}`, url], {
      timeout,
      env: { ...process.env, HOME: home, XDG_CONFIG_HOME: home, XDG_CACHE_HOME: home },
      until: site.ended,
    });
    return exit.stderr.trim().split('\n').at(-1) ?? '';
  } finally {
    server.close().closeAllConnections();
  }
}

/** One visit of the page. Its time limit starts with the page's first report. */
class Visit implements Site {
  readonly ended: Promise<void>;
  readonly #streams = { stdout: [] as Buffer[], stderr: [] as Buffer[] };
  readonly #isProxied: boolean;
  readonly #detector: HangDetector;
  watchdog: NodeJS.Timeout | undefined;
  #started = 0;
  #run: Run | undefined;
  #resolve!: () => void;

  constructor(private readonly launch: Omit<Launch, 'cwd'>) {
    this.#isProxied = isProxied(launch.path);
    this.#detector = new HangDetector(!this.#isProxied);
    this.ended = new Promise((resolve) => {
      this.#resolve = resolve;
    });
  }

  /** The first ending stands. */
  end(ending: Ending, more?: Partial<Run>): Run {
    const [stdout, stderr] = [this.#streams.stdout, this.#streams.stderr].map((chunks) =>
      Buffer.concat(chunks),
    );
    const printed = new Output();
    printed.add(stdout);
    const milliseconds = Math.round(performance.now() - this.#started);
    const result = resultOf(ending, printed, stderr.toString());
    this.#run ??= {
      result,
      stdout,
      stderr,
      milliseconds,
      snapshot: this.#detector.latest,
      ...more,
    };
    this.#resolve();
    return this.#run;
  }

  #stop(): void {
    const { hang } = this.#detector.verdict;
    this.end(stoppedFor(hang, this.launch.timeout), { hang });
  }

  #see(table: Buffer): void {
    const snapshot = parseTable(table);
    this.#detector.see(snapshot && this.#isProxied ? withoutProxy(snapshot) : snapshot);
    if (this.#detector.verdict.isCertain) this.#stop();
  }

  #hear({ exitCode, fault, stack = '', table = '', ...streams }: PageReport): void {
    this.#started ||= performance.now();
    this.watchdog ??= setTimeout(() => this.#stop(), this.launch.timeout);
    for (const name of ['stdout', 'stderr'] as const)
      this.#streams[name].push(Buffer.from(streams[name], 'latin1'));
    this.#see(Buffer.from(table, 'latin1'));
    if (exitCode !== undefined) this.end({ exitCode });
    if (fault !== undefined)
      this.end({ status: 'crashed', reason: fault }, { faultStack: wasmStackIn(stack) });
  }

  async answer(name: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { path, argv, stdin } = this.launch;
    if (name === '') return send(response, PAGE, '.html');
    if (name === 'watchdog.js') return send(response, WATCHDOG, '.js');
    if (name === 'launch') return send(response, JSON.stringify({ script: basename(path), argv }));
    if (name === 'stdin') return send(response, stdin && readFileSync(stdin));
    if (name === 'report') this.#hear((await json(request)) as PageReport);
    if (name === 'table') this.#see(await buffer(request));
    if (name === 'report' || name === 'table') return send(response);
    const file = join(dirname(path), basename(name));
    if (name.startsWith(basename(path, extname(path))) && existsSync(file))
      return send(response, readFileSync(file), file === path ? '.js' : extname(file));
    response.writeHead(404).end();
  }
}

export async function runInBrowser(
  workspace: Workspace,
  command: string,
  launch: Omit<Launch, 'cwd'>,
): Promise<Run> {
  const visit = new Visit(launch);
  try {
    const timeout = Math.min(START_TIMEOUT_MS + launch.timeout, LONGEST_DELAY_MS);
    const lastWords = await openPage(workspace, command, visit, timeout);
    if (visit.watchdog) return visit.end({ status: 'crashed', reason: 'the browser ended' });
    return notRun({
      status: 'skipped',
      reason: `${command} did not open the page. ${lastWords}`.trim(),
    });
  } finally {
    clearTimeout(visit.watchdog);
  }
}
