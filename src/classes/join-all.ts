// Waits until every thread has ended, and only then joins them. So a timeout or an abort loses no
// result.

import { End } from '../backend/shim.generated.js';
import { RealPromise } from '../host/host.js';
import { wrongType } from '../runtime/arguments.js';
import { checkedId, type HandleType } from '../runtime/handle.js';
import { type AsyncWaitOptions, Limit } from '../runtime/options.js';
import type { Explanations } from '../runtime/runtime.js';
import { Waits } from '../runtime/waits.js';
import { awaitEnd } from './thread-end.js';

const JOIN = 'pthread_join';

interface Joinable {
  joinAsync(): Promise<unknown>;
}

// In a pipeline, the first thread to end may only be reacting to another's failure.
function withOthers([first, ...rest]: unknown[]): unknown {
  const others = rest.filter((error) => (error as { code?: unknown })?.code !== 'ECANCELED');
  if (others.length > 0 && Object(first) === first) Reflect.set(first as object, 'others', others);
  return first;
}

export async function joinAll(
  type: HandleType,
  given: Iterable<Joinable>,
  options: AsyncWaitOptions | undefined,
  explanations: Explanations,
): Promise<unknown[]> {
  const { runtime } = type;
  const limit = Limit.async(options);
  if (typeof given?.[Symbol.iterator] !== 'function')
    wrongType('threads', 'an array of threads', given);
  const threads = [...given];
  const ids = threads.map((thread, index) => checkedId(thread, type, `threads[${index}]`));
  const shim = runtime.enter();
  for (const id of ids) runtime.check(shim.thread_joinable(id), JOIN, explanations);
  if (new Set(ids).size < ids.length) throw new TypeError('threads has the same thread twice');

  let firstFailure: { index: number; order: number } | undefined;
  function onEnd(index: number): void {
    const end = shim.thread_outcome(ids[index]);
    const order = runtime.results.value;
    if (end === End.Returned || end === End.Exited) return;
    if (!firstFailure)
      for (const thread of threads) shim.thread_cancel(checkedId(thread, type, ''));
    if (!firstFailure || order < firstFailure.order) firstFailure = { index, order };
  }
  const waits = Waits.of(runtime);
  const ends = await RealPromise.allSettled(
    ids.map((id, index) => awaitEnd(runtime, id, limit).then(() => onEnd(index))),
  );
  for (const end of ends) {
    if (end.status === 'fulfilled') continue;
    if (firstFailure && end.reason?.code === 'ETIMEDOUT' && end.reason !== limit.signal?.reason) {
      const reason = `the timeout passed first; threads[${firstFailure.index}] has failed, and another has not acted on its cancellation. Terminate that one, and call joinAll again for the error`;
      throw runtime.error('ETIMEDOUT', JOIN, reason);
    }
    waits.rethrow(end.reason);
  }

  const outcomes = await RealPromise.allSettled(threads.map((thread) => thread.joinAsync()));
  const failed = outcomes[firstFailure?.index ?? 0];
  const errors = [...new Set([failed, ...outcomes])].flatMap((outcome) =>
    outcome?.status === 'rejected' ? [outcome.reason] : [],
  );
  if (errors.length > 0) throw withOthers(errors);
  return outcomes.map((outcome) => (outcome as PromiseFulfilledResult<unknown>).value);
}
