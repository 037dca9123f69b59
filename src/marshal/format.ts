// The bytes of a value on its way between threads, or in a SharedMap or a named Channel. Those two
// store them, so the tags are a released format: see docs/region-format.md.
//
// V8's own serializer strips an error of its properties, knows nothing of handles, recurses, and
// takes microseconds to set up, so the library has a format of its own.
//
// A value is a tag and what follows it. A container is only announced where it is first met, and
// its contents come later: both sides keep a stack of containers to fill, and pop it in the same
// order. The fields of errors, and all below them, are filled last. Objects are numbered as they
// are met, so a second mention is a reference. After the value come the warnings for its reader.

export enum Tag {
  Undefined,
  Null,
  False,
  True,
  Unsigned,
  Double,
  BigInt,
  Latin1,
  Utf16,
  Reference,
  /** A part of an error that cannot be cloned. */
  Dropped,
  Object,
  Array,
  SparseArray,
  Map,
  Set,
  Error,
  Date,
  Handle,
  ArrayBuffer,
  View,
  /** An index into the objects that travel beside the bytes. */
  External,
  RegExp,
  /** A primitive in its wrapper, such as `new Number(1)`. */
  Boxed,
  /** See web-values.ts. Its own fields come later, like an object's. */
  Web,
}

/** Room at the start of the bytes, for message.ts. */
export const HEADER_SIZE = 5;

/** The first byte of a stored value, which is its format's version. */
export const STORED_V1 = 0x10;

/** Binary data up to this size is copied through the bytes. More travels beside them. */
export const MOST_INLINE_BYTES = 64 * 1024;
