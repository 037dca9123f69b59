// A handle is the JavaScript object that stands for one object in the shim's table.
//
// A handle shares its environment's reference to the object (references.ts), until `release` or
// `retire` closes it. A closed handle has the id 0, which no object has.
//
// A thread may load several copies of the library, which cannot read each other's private fields.
// They reach each other's handles through a registered symbol, and accept them if both copies use
// the same table.
import type { KindName } from '../backend/shim.generated.js';
import { describe } from './arguments.js';
import { NO_REFERENCE, type Reference } from './references.js';
import type { Runtime } from './runtime.js';
import { issueToken, redeemToken, type Token } from './token.js';

// As @types/node declares it, for a project that has neither that nor TypeScript's newest library.
declare global {
  interface SymbolConstructor {
    readonly dispose: unique symbol;
    readonly asyncDispose: unique symbol;
  }
}

/** One class of handle on one backend. */
export interface HandleType<H extends Handle = Handle> {
  readonly runtime: Runtime;
  readonly name: string;
  readonly kind: number;
  /** Makes a handle that takes over this environment's reference to `id`. */
  adopt(id: number): H;
}

export const INSPECT: unique symbol = Symbol.for('nodejs.util.inspect.custom');

/** Marks an object that cannot be sent to another thread. Its value is the warning to give. */
export const STAYS_BEHIND: unique symbol = Symbol.for('posix-threads.stays-behind');

// Other copies of the library on this thread read a handle's private fields through this symbol.
const INSIDE: unique symbol = Symbol.for('posix-threads.handle');

interface Inside {
  type: HandleType;
  id: number;
  release(): void;
}

// Private fields keep ids out of users' reach; these give the library's modules access.
export let idOf: (handle: Handle) => number;
/** For a handle of this copy of the library. */
export let referenceOf: (handle: Handle) => Reference;
export let typeOf: (handle: Handle) => HandleType;
export let isHandle: (value: unknown) => value is Handle;
/** The id of an argument that must be a handle of this type. It is 0 once disposed. */
export let checkedId: (value: unknown, type: HandleType, name: string) => number;
/** Closes the handle, and leaves the object as it is. */
export let release: (handle: Handle) => void;

/** A reference to an object that every thread can reach. Dropped handles are reclaimed. */
export abstract class Handle {
  readonly #type: HandleType;
  #reference: Reference;
  /** @internal postMessage copies only this, so the receiver gets a hint at the mistake. */
  readonly 'posix-threads' = 'a handle; use share() to send it to a Worker';

  /** @internal */
  constructor(type: HandleType, id: number) {
    this.#type = type;
    this.#reference = type.runtime.references.open(id);
    if (id !== 0) this.#reference.handle ??= this;
  }

  /**
   * Destroys the object, for every thread. A second call does nothing.
   * Throws `EBUSY` while it is held or waited on.
   */
  dispose(): void {
    const { runtime, name } = this.#type;
    const status = runtime.shim.object_dispose(this.#reference.id);
    if (status !== 0) {
      const EBUSY = `this ${name} is held or waited on; release it before disposing of it`;
      throw runtime.failure(status, destroyerOf(name), { EBUSY });
    }
    retire(this);
  }

  /**
   * A token for a Worker or pool that this library did not start, where `attach` makes it a handle
   * again. The object then lives until it is disposed.
   */
  share(): Token<this> {
    return issueToken(this.#type.runtime, this.#type.name, this.#reference.id);
  }

  /** The same as {@link dispose}, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal What `console.log` shows. */
  [INSPECT](): string {
    const { name, runtime } = this.#type;
    return `${name} <${this.#reference.id === 0 ? 'disposed' : `${runtime.backend.name} #${this.#reference.id}`}>`;
  }

  /** @internal */
  get [INSIDE](): Inside | undefined {
    if (!(#type in this)) return undefined;
    return { type: this.#type, id: this.#reference.id, release: () => release(this) };
  }

  static {
    const inside = (handle: Handle) => handle[INSIDE] as Inside;
    idOf = (handle) => (#type in handle ? handle.#reference.id : inside(handle).id);
    referenceOf = (handle) => handle.#reference;
    typeOf = (handle) => (#type in handle ? handle.#type : inside(handle).type);
    isHandle = (value): value is Handle =>
      typeof value === 'object' &&
      value !== null &&
      (#type in value || (value as Handle)[INSIDE] !== undefined);
    checkedId = (value, type, name) =>
      typeof value === 'object' && value !== null && #type in value && value.#type === type
        ? value.#reference.id
        : idInOtherCopy(value, type, name);
    release = (handle) => {
      if (!(#type in handle)) return inside(handle).release();
      const reference = handle.#reference;
      handle.#reference = NO_REFERENCE;
      if (reference.handle === handle) reference.handle = undefined;
      handle.#type.runtime.references.close(reference);
    };
  }
}

/** Closes the handle, and revokes the tokens that `share` issued for its object. */
export function retire(handle: Handle): void {
  typeOf(handle).runtime.shim.token_revoke(idOf(handle));
  release(handle);
}

function destroyerOf(typeName: string): string {
  const primitive = typeName.toLowerCase().replace(/^pthread_|_t$/g, '');
  if (primitive === 'key') return 'pthread_key_delete';
  return primitive.startsWith('sem')
    ? 'sem_destroy'
    : `pthread_${primitive.replace('spinlock', 'spin')}_destroy`;
}

/**
 * Names the backend or build that `other` belongs to, or gives undefined if `runtime` can use it.
 */
export function originOf(other: HandleType, runtime: Runtime): string | undefined {
  const { table, name } = other.runtime.backend;
  if (table === runtime.backend.table) return undefined;
  return name === runtime.backend.name ? 'another build of posix-threads' : `the ${name} backend`;
}

function idInOtherCopy(value: unknown, type: HandleType, name: string): number {
  const other = isHandle(value) ? typeOf(value) : undefined;
  const origin = other && originOf(other, type.runtime);
  if (other?.name === type.name && !origin) return idOf(value as Handle);
  const found = other ? `a ${other.name}` : describe(value);
  throw new TypeError(
    `${name} must be a ${type.name} of the ${type.runtime.backend.name} backend, not ${found}${origin ? ` of ${origin}` : ''}`,
  );
}

export const handleTypesOf = ({ handleTypes }: Runtime): Map<string, HandleType> =>
  handleTypes as Map<string, HandleType>;

export function attach<H extends Handle>(runtime: Runtime, token: Token<H>): H {
  const [name, id] = redeemToken(runtime, token);
  return handleTypesOf(runtime).get(name)?.adopt(id) as H;
}

export function defineHandleType<H extends Handle>(
  runtime: Runtime,
  name: string,
  kind: KindName,
  make: (type: HandleType, id: number) => H,
): HandleType<H> {
  const type: HandleType<H> = {
    runtime,
    name,
    kind: runtime.constants.kind[kind],
    adopt: (id) => make(type, id),
  };
  handleTypesOf(runtime).set(name, type);
  return type;
}

/** A handle to a new object that is not yet initialised. */
export function allocate<H extends Handle>(type: HandleType<H>): H {
  return type.adopt(type.runtime.allocated(type.runtime.enter().object_new(type.kind)));
}

/**
 * The handle for an object that has arrived, which the caller keeps alive meanwhile. It is the one
 * that this environment has already, unless disposing of one handle has to leave the others open.
 */
export function receive<H extends Handle>(type: HandleType<H>, id: number): H {
  const { runtime } = type;
  const known = runtime.references.find(id)?.handle as H | undefined;
  if (known && typeOf(known) === type && !runtime.shim.object_has_closable_handles(id))
    return known;
  return type.adopt(id && runtime.allocated(runtime.shim.object_retain(id)));
}
