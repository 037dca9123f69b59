// The short form of `npm run stress -- browsers`.
import { runInBrowser } from './runner.mjs';

await runInBrowser('chromium', [
  'test/browser/cases/delivery.mjs',
  'test/browser/cases/environments.mjs',
  'test/browser/cases/loading.mjs',
  'test/browser/cases/page.mjs',
  'test/classes/mutex.test.mjs',
  'test/classes/thread.test.mjs',
  'test/posix/once.test.mjs',
]);
