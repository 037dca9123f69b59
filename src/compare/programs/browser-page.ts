/** What the page posts, as JSON. */
export interface PageReport {
  /** One character for each byte. */
  readonly stdout: string;
  readonly stderr: string;
  readonly exitCode?: number;
  readonly fault?: string;
  readonly stack?: string;
  /** The watcher's table at the end, one character for each byte. */
  readonly table?: string;
}

// This Worker posts the table while the page's own thread is blocked. It can fetch at such a time
// only if it has fetched before, hence the first, empty request.
export const WATCHDOG = `
onmessage = async ({ data: table }) => {
  for (;;) {
    await fetch('table', { method: 'POST', body: table.slice() });
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
};
fetch('table', { method: 'POST' }).then(() => postMessage('ready'));
`;

/** Runs a program, and posts what it does. The requests are synchronous, to keep their order. */
export const PAGE = `<!doctype html>
<script>
const pending = { stdout: '', stderr: '' };
let table, abortion;
function report(ending) {
  const request = new XMLHttpRequest();
  request.open('POST', 'report', false);
  const last = ending && table && Array.from(table, (byte) => String.fromCharCode(byte)).join('');
  request.send(JSON.stringify({ ...pending, ...ending, table: last }));
  pending.stdout = pending.stderr = '';
}
const fail = (error) => report({ fault: abortion ?? String(error?.message ?? error), stack: error?.stack });
const into = (stream) => (byte) => { if (byte !== null) pending[stream] += String.fromCharCode(byte & 255); };
var Module = {
  stdout: into('stdout'),
  stderr: into('stderr'),
  printErr: () => {},
  onExit: (exitCode) => report({ exitCode: exitCode & 255 }),
  // The error that follows has the stack.
  onAbort: (what) => {
    abortion = 'Aborted(' + (what ?? '') + ')';
    setTimeout(fail, 1000);
  },
};
Error.stackTraceLimit = 64;
const isUnwinding = (thrown) => thrown === 'unwind' || thrown?.name === 'ExitStatus';
onerror = (message, file, line, column, error) => isUnwinding(error) || fail(error ?? message);
onunhandledrejection = ({ reason }) => isUnwinding(reason) || fail(reason);
const watchdog = new Worker('watchdog.js');
var posixThreadsWatch = (shared) => watchdog.postMessage((table = shared));
watchdog.onmessage = async () => {
  const { script, argv } = await (await fetch('launch')).json();
  const input = new Uint8Array(await (await fetch('stdin')).arrayBuffer());
  let read = 0;
  Object.assign(Module, { thisProgram: argv[0], arguments: argv.slice(1), stdin: () => input[read++] ?? null });
  setInterval(() => (pending.stdout || pending.stderr) && report(), 20);
  report();
  document.head.append(Object.assign(document.createElement('script'), { src: encodeURIComponent(script) }));
};
</script>
`;
