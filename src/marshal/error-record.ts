// An error as plain data. Structured cloning would drop its properties, such as `code`.
import { PthreadError } from '../backend/error.js';
import { brands } from './brands.js';

export interface ErrorRecord {
  /** The nearest class that every thread has. */
  className: string;
  name: string;
  fields: Record<string, unknown>;
  enumerable: string[];
}

const { SuppressedError } = globalThis as Partial<typeof globalThis>;
// Firefox throws this when the stack overflows.
const { InternalError } = globalThis as { InternalError?: ErrorConstructor };
const CLASSES = new Map<string, abstract new (...never: never[]) => Error>(
  Object.entries({
    PthreadError,
    TypeError,
    RangeError,
    ReferenceError,
    SyntaxError,
    EvalError,
    URIError,
    AggregateError,
    ...(SuppressedError && { SuppressedError }),
    ...(InternalError && { InternalError }),
  }),
);

export const isError = (value: unknown): value is Error =>
  value instanceof Error || brands.isNativeError(value);

function isDomException(error: Error): boolean {
  if (Reflect.get(error, Symbol.toStringTag) !== 'DOMException') return false;
  try {
    // The getter checks the brand.
    return Reflect.get(DOMException.prototype, 'code', error) !== undefined;
  } catch {
    return false;
  }
}

function classNameOf(error: Error, name: string): string {
  if (isDomException(error)) return 'DOMException';
  // An error from another realm is an instance of none of them.
  if (CLASSES.has(name)) return name;
  return [...CLASSES].find(([, type]) => error instanceof type)?.[0] ?? 'Error';
}

/** Its own properties, and those that its class, which stays behind, would have supplied. */
function keysOf(error: Error): Set<string> {
  const keys = new Set(['stack', 'message', ...Object.getOwnPropertyNames(error)]);
  if ('code' in error) keys.add('code');
  let prototype = Object.getPrototypeOf(error);
  for (
    ;
    prototype && Object.getPrototypeOf(prototype);
    prototype = Object.getPrototypeOf(prototype)
  ) {
    for (const key of Object.getOwnPropertyNames(prototype))
      if (Object.getOwnPropertyDescriptor(prototype, key)?.get) keys.add(key);
  }
  return keys;
}

/** The fields are the error's own values, not copies. */
export function recordError(error: Error): ErrorRecord {
  const fields: Record<string, unknown> = Object.create(null);
  let name = 'Error';
  for (const key of keysOf(error).add('name')) {
    try {
      if (key === 'name') name = String(error.name ?? name);
      if (key !== 'name' || Object.hasOwn(error, key)) fields[key] = Reflect.get(error, key);
    } catch {
      // The rest of the error matters more than a property that cannot be read.
    }
  }
  return { className: classNameOf(error, name), name, fields, enumerable: Object.keys(error) };
}

/** An error of the right class. Its fields come later, since they may lead back to it. */
export function blankError(className: string, name: string, message: string): Error {
  if (className === 'DOMException') return new DOMException(message, name);
  return Object.setPrototypeOf(new Error(), (CLASSES.get(className) ?? Error).prototype);
}

export function fillError(error: Error, { name, fields, enumerable }: ErrorRecord): void {
  const listed = new Set(enumerable);
  const entries = Object.entries(fields);
  if (error.name !== name) entries.unshift(['name', name]);
  for (const [key, value] of entries) {
    Object.defineProperty(error, key, {
      value,
      enumerable: listed.has(key),
      writable: true,
      configurable: true,
    });
  }
}
