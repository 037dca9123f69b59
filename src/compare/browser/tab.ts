// A browser that runs built-in scenarios, as the runner sees it.
import { EventEmitter, on } from 'node:events';
import { readFileSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { extname, join } from 'node:path';
import { json, text } from 'node:stream/consumers';
import { packageRoot } from '../../host/node/files.js';
import { openPage, send } from '../programs/browser.js';
import type { Workspace } from '../programs/workspace.js';
import { Contact, type Heard } from '../run/contact.js';
import type { Request } from '../run/protocol.js';

const LIBRARY_FILES = ['browser.mjs', 'browser-library.mjs', 'browser-worker.js', 'browser.wasm'];

// The server never answers `lifeline`, so that request ends only when the page has crashed.
const PAGE = `<!doctype html>
<script>
fetch('lifeline');
const worker = new Worker('scenarios.mjs', { type: 'module' });
worker.onerror = ({ message = 'the scenarios did not load' }) => fetch('fault', { method: 'POST', body: message });
</script>
`;

/** It must be closed. */
export class Tab extends Contact {
  readonly #events = new EventEmitter();
  readonly #heard = on(this.#events, 'heard');
  readonly #exited: Promise<unknown>;
  #waiting: ServerResponse | undefined;

  constructor(workspace: Workspace, command: string, signal?: AbortSignal) {
    super(signal);
    const ended = new Promise((resolve) => this.#events.once('close', resolve));
    this.#exited = openPage(workspace, command, { answer: this.#answer, ended }).then(
      (lastWords) => this.#end(`the browser ended. ${lastWords}`.trim()),
      (error) => this.#end(String(error)),
    );
  }

  send(request: Request): void {
    if (this.#waiting) send(this.#waiting, JSON.stringify(request));
  }

  async close(): Promise<void> {
    this.#events.emit('close');
    await this.#exited;
  }

  protected async next<Message>(): Promise<Heard<Message>> {
    return (await this.#heard.next()).value[0];
  }

  #end(how: string): void {
    this.#events.emit('heard', { ending: { how, exited: false } });
  }

  readonly #answer = async (name: string, request: IncomingMessage, response: ServerResponse) => {
    const sendFile = (...path: string[]) =>
      send(response, readFileSync(join(packageRoot, 'dist', ...path)), extname(name));
    if (name === '') return send(response, PAGE, '.html');
    if (name === 'scenarios.mjs') return sendFile('compare', 'browser', name);
    if (LIBRARY_FILES.includes(name)) return sendFile(name);
    if (name === 'lifeline') return void response.on('close', () => this.#end('the page crashed'));
    if (name === 'fault') return this.#end(await text(request));
    if (name !== 'say' && name !== 'ask') return void response.writeHead(404).end();
    this.#events.emit('heard', { message: await json(request) });
    if (name === 'ask') this.#waiting = response;
    else send(response);
  };
}
