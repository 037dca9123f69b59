// The script of each run's page, and of the Worker that a test's body gets so that it may block.
import settings from '../../settings.mjs';
import './stand-ins/globals.mjs';

const { report, skip } = globalThis.testRun;
const fail = (error) => report({ failed: `${error}\n${error?.stack ?? ''}` });

addEventListener('error', ({ error, message }) => fail(error ?? message));
addEventListener('unhandledrejection', ({ reason }) => fail(reason));
console.log = (...parts) => report({ line: parts.join(' ') });

if (globalThis.document) {
  // The server answers when the next run begins. A reload makes this fail, and asks again.
  fetch('next').then(
    async (response) => location.replace(await response.text()),
    () => {},
  );
}

if (!settings.file) {
  // This is a new browser's first page.
} else if (globalThis.document && !settings.isOnPage) {
  globalThis.worker = new Worker(import.meta.url, { type: 'module' });
  worker.onerror = ({ message }) => fail(message ?? 'the Worker did not start');
} else {
  process.env = new Proxy(settings.env, { set: (_, name) => skip(`it sets process.env.${name}`) });
  // This is near enough in a test's body, but not in a thread that is ending.
  process.nextTick = (callback) => queueMicrotask(callback);
  import('./stand-ins/harness.mjs').then(({ runFile }) => runFile(settings)).then(report, fail);
}
