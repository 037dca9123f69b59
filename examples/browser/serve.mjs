// Usage: node examples/browser/serve.mjs [PORT]
// Serves the example and the library to this machine, with the headers that shared memory needs.
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { extname } from 'node:path';

const PACKAGE = new URL('../..', import.meta.url);
const PAGE = '/examples/browser/index.html';
const SERVED = /^\/(examples\/browser\/|dist\/browser)[\w.-]+$/;
const TYPES = { '.html': 'text/html', '.wasm': 'application/wasm' };

const server = createServer(async ({ url }, response) => {
  const [path] = url.split('?');
  if (path === '/') return response.writeHead(302, { Location: PAGE }).end();
  const body = SERVED.test(path) && (await readFile(new URL(`.${path}`, PACKAGE)).catch(() => {}));
  if (!body) return response.writeHead(404).end();
  response.writeHead(200, {
    'Content-Type': TYPES[extname(path)] ?? 'text/javascript',
    'Cross-Origin-Opener-Policy': 'same-origin',
    'Cross-Origin-Embedder-Policy': 'require-corp',
  });
  response.end(body);
});

server.listen(Number(process.argv[2] ?? 8080), '127.0.0.1', () =>
  console.log(`Open http://127.0.0.1:${server.address().port}/`),
);
