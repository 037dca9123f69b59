// Describes a value by its contents, for messages and for comparing.
const BOXES = [Number, String, Boolean, BigInt, Symbol];
const getter = (type, name) => Object.getOwnPropertyDescriptor(type.prototype, name).get;
const bytesOf = (buffer) => new Uint8Array(buffer);

// Each throws unless it is given its own kind of object, whatever that object's prototype.
const READERS = {
  Map: (value) => [...Map.prototype.entries.call(value)],
  Set: (value) => [...Set.prototype.values.call(value)],
  Date: (value) => Date.prototype.getTime.call(value),
  RegExp: (value) => [getter(RegExp, 'source').call(value), value.flags],
  ArrayBuffer: (value) => getter(ArrayBuffer, 'byteLength').call(value) && bytesOf(value),
  DataView: (value) => getter(DataView, 'buffer').call(value),
  ...Object.fromEntries(BOXES.map((box) => [box.name, (it) => box.prototype.valueOf.call(it)])),
};

/** The kind of a built-in object, and what it holds apart from its properties. */
export function contentsOf(value) {
  if (Array.isArray(value)) return ['Array', value.length];
  if (value instanceof Error) return ['Error', [value.name, value.message]];
  if (value instanceof URL) return ['URL', value.href];
  if (globalThis.SharedArrayBuffer && value instanceof SharedArrayBuffer)
    return ['SharedArrayBuffer', bytesOf(value)];
  // Throwing is slow, and most objects are plain.
  if (Object.getPrototypeOf(value) === Object.prototype) return [];
  for (const [kind, read] of Object.entries(READERS)) {
    try {
      return [kind, read(value)];
    } catch {
      // It is of another kind.
    }
  }
  return [];
}

function describe(value, parents) {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return `[Function ${value.name}]`;
  if (Object(value) !== value) return Object.is(value, -0) ? '-0' : String(value);
  if (parents.includes(value)) return `[Circular ${parents.indexOf(value)}]`;
  const inner = (part) => describe(part, [...parents, value]);
  const [kind, contents] = contentsOf(value);
  const name = Object.getPrototypeOf(value)?.constructor?.name;
  const properties = Object.keys(value).map((key) => `${key}: ${inner(value[key])}`);
  return `${name}${kind ? `(${inner(contents)})` : ''} {${properties.join(', ')}}`;
}

export const inspect = (value) => describe(value, []);
