import { checkObject } from './arguments.js';
import type { Runtime } from './runtime.js';

/** Stands for a handle where only plain data can go. `attach` turns it back into one. */
export interface Token<H = object> {
  /** The backend that issued it. */
  readonly backend: string;
  /** The class of its handle. */
  readonly type: string;
  /** Which object it stands for. */
  readonly id: number;
  /** What keeps it from being guessed. */
  readonly check: number;
  /** Exists only in the type. */
  readonly handle?: H;
}

// The salt is added to `check`, so that a token whose `type` was changed is refused.
const saltOf = (type: string): number =>
  [...type].reduce((salt, letter) => (salt * 31 + letter.charCodeAt(0)) % 2 ** 31, 7);

export function issueToken<H>(runtime: Runtime, name: string, id: number): Token<H> {
  const [high, low] = crypto.getRandomValues(new Uint32Array(2));
  const secret = runtime.enter().token_issue(id, (high >>> 13) * 2 ** 32 + low + 1);
  if (secret === 0) throw runtime.error('EINVAL', 'share');
  return { backend: runtime.backend.name, type: name, id, check: secret + saltOf(name) };
}

/** The caller gets a reference to the token's object. */
export function redeemToken(runtime: Runtime, token: Token<unknown>): [type: string, id: number] {
  const { backend, type: name, id, check } = checkObject(token, 'token');
  if (!runtime.backend.spansWorkers) {
    throw runtime.error(
      'ENOTSUP',
      'attach',
      'each Worker has a WebAssembly memory of its own; pass handles to Thread.spawn, or use the native backend',
    );
  }
  const type = backend === runtime.backend.name ? runtime.handleTypes.get(name) : undefined;
  const wellFormed = type && id === (Number(id) | 0) && typeof check === 'number';
  if (wellFormed && runtime.enter().token_redeem(id, type.kind, check - saltOf(name)) !== 0)
    return [name, id];
  throw runtime.error(
    'EINVAL',
    'attach',
    'this is no token from share() on this backend in this process, or its object has been disposed',
  );
}
