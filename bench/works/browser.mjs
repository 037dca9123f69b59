// Each trial starts Chromium, and runs one of bench/browser/contenders.mjs on a page.
import { basename } from 'node:path';
import { filesOf, openUndriven, serve } from '../../scripts/browser.mjs';
import { root } from '../../scripts/steps.mjs';
import { atMost, fasterBy } from '../measure.mjs';

const pageFor = (work, name) => `<!doctype html><script type="module">
  import('/browser/contenders.mjs')
    .then(({ ${work} }) => ${work}[${JSON.stringify(name)}]())
    .catch(String)
    .then((outcome) => fetch('/outcome/' + encodeURIComponent(outcome)));
</script>`;

async function inChromium(work, name) {
  let report;
  const reported = new Promise((resolve) => {
    report = resolve;
  });
  const server = await serve((path) => {
    if (path === '/index.html') return { body: pageFor(work, name) };
    if (path.startsWith('/outcome/')) return report(decodeURIComponent(basename(path)));
    return filesOf(path.startsWith('/dist/') ? root : `${root}/bench`)(path);
  });
  // With a driver attached, each new Worker would wait for it.
  const close = await openUndriven('chromium', server.origin);
  const outcome = await reported;
  await close();
  server.close();
  if (Number.isNaN(Number(outcome))) throw new Error(outcome);
  return outcome;
}

const contendersOf = (work, names) =>
  Object.fromEntries(names.map((name) => [name, () => inChromium(work, name)]));

export default [
  {
    title: 'In Chromium: call a function of a number from the page, warm',
    contenders: contendersOf('spawn', [
      'spawn and joinAsync',
      'comlink call',
      'multithreading',
      'new Worker',
    ]),
    targets: [
      fasterBy('spawn and joinAsync', 20, 'new Worker'),
      atMost('spawn and joinAsync', 2, 'comlink call'),
    ],
  },
  {
    title: 'In Chromium: a stream of small objects from a thread to the page',
    contenders: contendersOf('channel', ['Channel', 'postMessage']),
    targets: [atMost('Channel', 1, 'postMessage')],
  },
  {
    title: 'In Chromium: lock and unlock in a Worker, uncontended',
    contenders: contendersOf('lock', ['Mutex', 'hand-written Atomics', 'multithreading']),
    targets: [atMost('Mutex', 2, 'hand-written Atomics')],
  },
];
