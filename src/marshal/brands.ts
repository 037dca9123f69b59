// What an object is, whatever its prototype and properties claim.
import { values } from '#host/values.js';

export type Fields = Record<string, unknown>;

/** Calls a built-in getter, which the object may hide or may no longer inherit. */
function getter<T>(prototype: object, key: PropertyKey): (object: object) => T {
  const get = Object.getOwnPropertyDescriptor(prototype, key)?.get;
  return (object) => get?.call(object);
}

const viewGetters = (prototype: object) => ({
  buffer: getter<ArrayBufferLike>(prototype, 'buffer'),
  byteOffset: getter<number>(prototype, 'byteOffset'),
  byteLength: getter<number>(prototype, 'byteLength'),
});

const TYPED_ARRAY = Object.getPrototypeOf(Uint8Array.prototype);
const OF_TYPED_ARRAY = viewGetters(TYPED_ARRAY);
const OF_DATA_VIEW = viewGetters(DataView.prototype);
const typedArrayName = getter<string | undefined>(TYPED_ARRAY, Symbol.toStringTag);
const resizable = getter<boolean>(ArrayBuffer.prototype, 'resizable');
const growable = getter<boolean>(SharedArrayBuffer.prototype, 'growable');
const { toString: describe } = Object.prototype;
export const { brands } = values;
const { isAnyArrayBuffer, isMap, isPromise, isSet, isWeakMap, isWeakSet } = brands;

/** For a buffer that is not shared. */
export const byteLengthOf = getter<number>(ArrayBuffer.prototype, 'byteLength');

export const isResizable = (buffer: ArrayBufferLike): boolean =>
  brands.isSharedArrayBuffer(buffer) ? growable(buffer) : resizable(buffer);

export function refuseDetached(buffer: object): void {
  // Firefox's own error would not say why.
  if (brands.isArrayBuffer(buffer) && Reflect.get(ArrayBuffer.prototype, 'detached', buffer))
    throw new DOMException('An ArrayBuffer is detached and could not be cloned', 'DataCloneError');
  // Node 20 cannot be asked. A detached buffer is empty, and cloning refuses it.
  if (brands.isArrayBuffer(buffer) && byteLengthOf(buffer) === 0) structuredClone(buffer);
}

export function viewNameOf(view: ArrayBufferView): string {
  const name = typedArrayName(view) ?? 'DataView';
  return name === 'Uint8Array' && values.isBuffer(view) ? 'Buffer' : name;
}

export const gettersOfView = (name: string): typeof OF_DATA_VIEW =>
  name === 'DataView' ? OF_DATA_VIEW : OF_TYPED_ARRAY;

/**
 * Whether an object with Object's prototype, and not a view, is no more than it seems. Each test is
 * a call into the engine, so the rarest brands are left to objects that have no fields.
 */
export const isPlain = (value: object, hasFields: boolean): boolean =>
  !(
    Symbol.toStringTag in value ||
    describe.call(value) !== '[object Object]' ||
    isMap(value) ||
    isSet(value) ||
    isAnyArrayBuffer(value) ||
    isPromise(value) ||
    isWeakMap(value) ||
    isWeakSet(value) ||
    (!hasFields && (brands.isBoxedPrimitive(value) || isUncloneable(value)))
  );

/** The brands that cloning refuses, as far as the host can name them. */
export const isUncloneable = (value: object): boolean =>
  isPromise(value) || isWeakMap(value) || isWeakSet(value) || values.isExotic(value);

/** Whether cloning it would look at no other object, and run none of the program's code. */
export const isShallow = (value: object): boolean =>
  Object.keys(value).every((key) => {
    const { get, value: field } = Object.getOwnPropertyDescriptor(value, key) ?? {};
    return !get && Object(field) !== field && typeof field !== 'symbol';
  });

export function hasCloneableFields(value: object): boolean {
  try {
    structuredClone({ ...value });
    return true;
  } catch {
    return false;
  }
}

/** An object may have state that only cloning sees. Throws if it cannot be cloned. */
export const clonesAsPlainObject = (value: object): boolean =>
  Object.getPrototypeOf(Object.getPrototypeOf(structuredClone(value))) === null;

/** The fields that can be read. Web classes such as Response keep theirs on the prototype. */
export function readableFields(object: object): Fields {
  const fields: Fields = Object.create(null);
  for (const key in object) {
    try {
      const value = (object as Fields)[key];
      if (Object.hasOwn(object, key) || Object(value) !== value) fields[key] = value;
    } catch {
      // A field that cannot be read is dropped like one that cannot be cloned.
    }
  }
  return fields;
}

const MOST_KEYS_TO_LIST = 100;

/** The elements of an array that has no holes, hidden elements or named fields. */
export function denseElements(array: unknown[]): unknown[] | undefined {
  const { length } = array;
  if (length > MOST_KEYS_TO_LIST && values.hasOnlyElements(array)) {
    const listed = Object.values(array);
    return listed.length === length ? listed : undefined;
  }
  const keys = Object.keys(array);
  if (keys.length !== length || (length > 0 && keys[length - 1] !== `${length - 1}`))
    return undefined;
  const elements = new Array(length);
  for (let index = 0; index < length; index++) elements[index] = array[index];
  return elements;
}
