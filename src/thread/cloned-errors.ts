// Structured cloning drops an error's own properties, such as `code`, and its class.
import { inspect, types } from 'node:util';
import { PthreadError } from '../backend/error.js';

export type ClonedError =
  { thrown: unknown } | { name: string; properties: [string, ClonedError, boolean][] };

const CLASSES = [
  PthreadError,
  TypeError,
  RangeError,
  ReferenceError,
  SyntaxError,
  EvalError,
  URIError,
  AggregateError,
];

function cloneable(value: unknown): unknown {
  try {
    structuredClone(value);
    return value;
  } catch {
    return inspect(value);
  }
}

export function flattenError(error: unknown, depth = 8): ClonedError {
  if (!(error instanceof Error || types.isNativeError(error)) || depth === 0)
    return { thrown: cloneable(error) };
  const keys = new Set(['message', 'stack', ...Object.getOwnPropertyNames(error)]);
  if ('code' in error) keys.add('code');
  const enumerable = Object.keys(error);
  return {
    name: String(error.name),
    properties: [...keys].map((key) => [
      key,
      flattenError(Reflect.get(error, key), depth - 1),
      enumerable.includes(key),
    ]),
  };
}

export function restoreError(cloned: ClonedError): unknown {
  if ('thrown' in cloned) return cloned.thrown;
  const error = new Error();
  const define = (key: string, value: unknown, enumerable: boolean) =>
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  Object.setPrototypeOf(
    error,
    (CLASSES.find(({ name }) => name === cloned.name) ?? Error).prototype,
  );
  if (error.name !== cloned.name) define('name', cloned.name, false);
  for (const [key, value, enumerable] of cloned.properties)
    define(key, restoreError(value), enumerable);
  return error;
}
