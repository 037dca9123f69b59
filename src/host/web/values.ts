// Browsers have no call that says what an object is. But a built-in method throws unless it is
// called on its own kind of object. Throwing is slow, so that is tried only where an object's tag or
// prototype suggests the kind.
import type { Brands, ValueHost } from '../host.js';

const { toString: tagOf } = Object.prototype;

function brand<T>(type: { prototype: object; name: string }, member: string, ...args: unknown[]) {
  const { get, value } = Object.getOwnPropertyDescriptor(type.prototype, member) ?? {};
  const tag = `[object ${type.name}]`;
  return (object: unknown): object is T => {
    if (typeof object !== 'object' || object === null) return false;
    if (tagOf.call(object) !== tag && !Object.prototype.isPrototypeOf.call(type.prototype, object))
      return false;
    try {
      Reflect.apply(get ?? value, object, args);
      return true;
    } catch {
      return false;
    }
  };
}

const isArrayBuffer = brand<ArrayBuffer>(ArrayBuffer, 'byteLength');
const isSharedArrayBuffer = brand<SharedArrayBuffer>(SharedArrayBuffer, 'byteLength');
const BOXES = [Number, String, Boolean, BigInt, Symbol].map((type) => brand(type, 'valueOf'));

const brands: Brands = {
  isArrayBuffer,
  isSharedArrayBuffer,
  isAnyArrayBuffer: (value) => isArrayBuffer(value) || isSharedArrayBuffer(value),
  isMap: brand(Map, 'size'),
  isSet: brand(Set, 'size'),
  isDate: brand(Date, 'getTime'),
  isRegExp: brand(RegExp, 'global'),
  isBoxedPrimitive: (value) => BOXES.some((isBox) => isBox(value)),
  isNativeError: (value): value is Error => tagOf.call(value) === '[object Error]',
  // Nothing tells a proxy from its target, so it is read through its traps.
  isProxy: () => false,
  isPromise: (value) => tagOf.call(value) === '[object Promise]',
  isWeakMap: brand(WeakMap, 'has', {}),
  isWeakSet: brand(WeakSet, 'has', {}),
};

// These travel in the library's own format, or get a warning with a remedy. Of a request or a
// response, an error keeps what the getters give.
const HANDLED =
  /^(URL|URLSearchParams|Headers|Request|Response|DOMException|Abort\w+|Event(Target)?)$/;
const OF_THE_LANGUAGE =
  /^(Map|Set|Weak\w+|Promise|Symbol|BigInt|DataView|FinalizationRegistry|\w*ArrayBuffer|(Async)?DisposableStack)$/;

export const values: ValueHost = {
  brands,
  isExotic: (value) => /Arguments|Generator|(Map|Set) Iterator/.test(tagOf.call(value)),
  isOpaque: () => false,
  // The browser's own classes are globals whose prototypes carry their names. It clones or refuses them.
  clonesInstancesOf(prototype) {
    const name = Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.value;
    if (typeof name !== 'string' || HANDLED.test(name) || OF_THE_LANGUAGE.test(name)) return false;
    return Reflect.get(globalThis, name)?.prototype === prototype;
  },
  hasOnlyElements: () => false,
  isBuffer: () => false,
  URL,
  URLSearchParams,
  inspect(value) {
    try {
      if (typeof value === 'function') return `[Function: ${value.name}]`;
      return typeof value === 'symbol' ? value.toString() : String(JSON.stringify(value));
    } catch {
      return tagOf.call(value);
    }
  },
  syntaxErrorIn(code) {
    try {
      new Function(code);
      return undefined;
    } catch (error) {
      if (!(error instanceof EvalError)) return error as Error;
      return new Error(
        "the Content-Security-Policy lacks script-src 'unsafe-eval', which a function routine needs",
      );
    }
  },
};
