import { both, native } from './harness.mjs';

/** Declares a test on both backends, and again with a `new Channel` that opens a fresh name. */
export function anyChannel(title, ...rest) {
  const body = rest.pop();
  both(title, ...rest, body);
  native(`${title}, by name`, ...rest, async (pt) => {
    const { freshName } = await import('./processes.mjs');
    function Channel(options) {
      const name = freshName();
      const channel = pt.Channel.open(name, { size: 4 << 20, ...options });
      pt.Channel.unlink(name);
      return channel;
    }
    await body({ ...pt, Channel }, { isNamed: true });
  });
}
