import { type Handle, MARKER } from './handle.js';

/** Puts handles in place of their markers, at any depth of a value that was just cloned. */
export function restoreHandles(root: unknown, handles: Handle[]): unknown {
  const seen = new Set<object>();

  function restore(value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return value;
    const index = (value as Record<string, unknown>)[MARKER];
    if (typeof index === 'number' && handles[index]) return handles[index];
    seen.add(value);
    return value;
  }

  const restored = restore(root);
  // A set's iterator also visits what is added meanwhile, so depth costs no stack.
  for (const container of seen) {
    if (container instanceof Map) {
      const entries = [...container];
      container.clear();
      for (const [key, value] of entries) container.set(restore(key), restore(value));
    } else if (container instanceof Set) {
      const members = [...container];
      container.clear();
      for (const member of members) container.add(restore(member));
    } else if (
      Array.isArray(container) ||
      container instanceof Error ||
      container.constructor === Object ||
      Object.hasOwn(container, 'constructor')
    ) {
      const fields = container as Record<string, unknown>;
      for (const key of Object.getOwnPropertyNames(container)) {
        const value = fields[key];
        if (typeof value === 'object' && restore(value) !== value) fields[key] = restore(value);
      }
    }
  }
  return restored;
}
