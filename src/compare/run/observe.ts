// This runs in a browser too.
import { Skip, Unreachable } from '../model/scenario.js';
import type { Result } from '../model/verdict.js';

/** Makes a result of however a scenario ends. */
export async function observe(
  run: () => Promise<Pick<Result, 'outcome' | 'digest'>>,
  describeThrown: (error: unknown) => string,
): Promise<Result> {
  try {
    return { status: 'returned', ...(await run()) };
  } catch (error) {
    if (error instanceof Unreachable) return { status: 'returned', outcome: error.message };
    if (error instanceof Skip) return { status: 'skipped', reason: error.message };
    return { status: 'threw', reason: describeThrown(error) };
  }
}
