// The loops of `map` and `stream`.
import type { Channel } from '../classes/channel.js';
import { RealPromise } from '../host/host.js';
import { listen } from '../runtime/options.js';
import { closeWhenCollected } from './collected.js';
import type { Request } from './dispatcher.js';

/** Submits a job, and gives a function that gives it up. */
export type Submit = (request: Pick<Request, 'arg' | 'resolve' | 'reject' | 'items'>) => () => void;

/** Lets one task wait until another has changed something. */
class Bell {
  ring = (): void => {};

  heard(): Promise<void> {
    return new RealPromise((resolve) => (this.ring = resolve));
  }
}

interface Slot {
  outcome?: { value: unknown } | { error: unknown };
  giveUp?(): void;
}

/** At most `window` inputs are read ahead of the results that have been taken. */
export async function* mapJobs(
  submit: Submit,
  inputs: Iterable<unknown> | AsyncIterable<unknown>,
  { window, ordered, signal }: { window: number; ordered: boolean; signal?: AbortSignal },
): AsyncGenerator<unknown, void, undefined> {
  const open = new Set<Slot>();
  /** In the order of their results: that of the inputs, or else that in which they finished. */
  const line: Slot[] = [];
  const [forResult, forRoom] = [new Bell(), new Bell()];
  let isFed = false;
  let isStopped = false;

  function add(): Slot {
    const slot: Slot = {};
    open.add(slot);
    if (ordered) line.push(slot);
    return slot;
  }

  function settle(slot: Slot, outcome: Slot['outcome']): void {
    slot.outcome = outcome;
    if (!ordered) line.push(slot);
    forResult.ring();
  }

  // This runs beside the loop below, so that a slow input does not hold back a result.
  async function feed(): Promise<void> {
    try {
      for await (const arg of inputs) {
        if (isStopped) break;
        const slot = add();
        slot.giveUp = submit({
          arg,
          resolve: (value) => settle(slot, { value }),
          reject: (error) => settle(slot, { error }),
        });
        while (open.size >= window && !isStopped) await forRoom.heard();
        if (isStopped) break;
      }
    } catch (error) {
      settle(add(), { error });
    }
    isFed = true;
    forResult.ring();
  }

  function stop(): void {
    isStopped = true;
    for (const slot of open) slot.giveUp?.();
    forRoom.ring();
    forResult.ring();
  }

  signal?.throwIfAborted();
  const stopListening = signal && listen(signal, stop);
  feed();
  try {
    while (!isFed || open.size > 0) {
      signal?.throwIfAborted();
      const outcome = line[0]?.outcome;
      if (!outcome) {
        await forResult.heard();
        continue;
      }
      open.delete(line.shift() as Slot);
      if ('error' in outcome) throw outcome.error;
      forRoom.ring();
      yield outcome.value;
    }
    signal?.throwIfAborted();
  } finally {
    stopListening?.();
    stop();
  }
}

export function streamJob(
  submit: Submit,
  arg: unknown,
  items: Channel,
  signal: AbortSignal | undefined,
): AsyncGenerator<unknown, void, undefined> {
  const generator = readItems(submit, arg, items, signal);
  // A generator that is collected runs no `finally`, so its job would keep a thread for good.
  closeWhenCollected(generator, items);
  return generator;
}

async function* readItems(
  submit: Submit,
  arg: unknown,
  items: Channel,
  signal: AbortSignal | undefined,
): AsyncGenerator<unknown, void, undefined> {
  let failure: { error: unknown } | undefined;
  const giveUp = submit({
    arg,
    items,
    resolve: () => items.close(),
    reject(error) {
      failure = { error };
      items.close();
    },
  });
  try {
    yield* items.values({ signal });
    if (failure) throw failure.error;
  } finally {
    giveUp();
  }
}
