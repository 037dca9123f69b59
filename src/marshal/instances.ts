// What an object's class says of state that lies outside its fields.
import { values } from '#host/values.js';
import { STAYS_BEHIND } from '../runtime/handle.js';

export interface Traits {
  /** Node or V8 clones these objects in a way of its own, as it does a Blob. */
  clonesItself?: boolean;
  /** The nearest class that V8 or Node supplies. */
  builtIn?: { name: string; prototype: object; isOfEngine: boolean };
  /** The name of the nearest class that has private fields. */
  privateIn?: string;
  /** The program's classes have getters, which an error's record reads. */
  hasGetters?: boolean;
}

const SIGNAL_REMEDY =
  "An AbortSignal cannot be sent to a thread, and arrives as an empty object that never aborts. Give it to Thread.spawn as the 'signal' option, which calls cancel(), and read Thread.signal in the routine.";
const PRIVATE_NAME =
  /(?<!\.|\bstatic[ \t]+)#[\p{ID_Continue}$]+(?![\p{ID_Continue}$]|\s*\(|\s+in\s)/gu;
// What TypeScript, esbuild, Babel and SWC make of a private field for an older target.
const COMPILED_PRIVATE =
  /(\b_\w+_\w+\.set|__privateAdd|_classPrivateFieldInitSpec|_class_private_field_init)\(this,/;
const NATIVE_STATE = /^k(Handle|NativeDecoder)$/;
const NO_TRAITS: Traits = {};

const known = new WeakMap<object, Traits>();

const ownValue = (object: object, key: PropertyKey): unknown =>
  Object.getOwnPropertyDescriptor(object, key)?.value;

const hasSymbol = (object: object, pattern: RegExp): boolean =>
  Object.getOwnPropertySymbols(object).some((key) => pattern.test(key.description ?? ''));

// The parser tells a declaration from a string or a comment: only the first may not be repeated.
function declaresPrivateField(source: string): boolean {
  if (COMPILED_PRIVATE.test(source)) return true;
  const doubled = source.replace(PRIVATE_NAME, '$&;$&');
  if (doubled === source) return false;
  const error = values.syntaxErrorIn(`(${doubled.replaceAll('import.meta', 'meta')})`);
  // Firefox takes the repeat for the other half of an accessor.
  return /already been declared|twice|redeclaration|getter and setter/.test(error?.message ?? '');
}

function examine(prototype: object, instance: object): Traits {
  const tag = Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag);
  const label = typeof tag?.value === 'string' && !tag.writable ? tag.value : '';
  if (label.startsWith('WebAssembly.') || values.clonesInstancesOf(prototype))
    return { clonesItself: true };
  const parent = Object.getPrototypeOf(prototype);
  const inherited = traitsOf(parent, instance);
  const type = ownValue(prototype, 'constructor');
  const isClass = typeof type === 'function';
  const source = isClass ? Function.prototype.toString.call(type) : '';
  const name = String((isClass && ownValue(type, 'name')) || 'an unnamed class');
  const isOfEngine = isClass ? /\[native code\]\s*\}$/.test(source) : / Iterator/.test(label);
  // Reading a global such as Headers would load its module, but asking whether it exists does not.
  if (label && (isOfEngine || (label === name && name in globalThis))) {
    // It is cloned as its parent class, as a File is on Node 20.
    if (inherited.clonesItself) return { ...inherited, privateIn: name };
    return { ...inherited, builtIn: { name: label, prototype, isOfEngine } };
  }
  if (isOfEngine || !isClass) return inherited;
  const traits = { ...inherited };
  if (declaresPrivateField(source)) traits.privateIn = name;
  if (hasSymbol(instance, NATIVE_STATE)) traits.builtIn ??= { name, prototype, isOfEngine };
  traits.hasGetters ||= Object.values(Object.getOwnPropertyDescriptors(prototype)).some(
    ({ get }) => get,
  );
  return traits;
}

/** The first instance that is met stands for its class. */
export function traitsOf(prototype: object | null, instance: object): Traits {
  if (prototype === null) return NO_TRAITS;
  let traits = known.get(prototype);
  if (!traits) {
    traits = examine(prototype, instance);
    known.set(prototype, traits);
  }
  return traits;
}

/** For an object that would arrive dead, what to do instead. */
export function remedyFor(value: object): string | undefined {
  const isSignal = value instanceof AbortSignal || value instanceof AbortController;
  return isSignal ? SIGNAL_REMEDY : (value as Record<symbol, string>)[STAYS_BEHIND];
}
