// V8 tells an isolate by an interrupt that a shared WebAssembly memory has grown, and a lent
// isolate misses those that come between two threads. Growing any shared memory, even by nothing,
// brings all of the isolate's up to date.

declare const WebAssembly: {
  Memory: new (limits: object) => { grow(pages: number): void };
};

let spare: { grow(pages: number): void } | undefined;

export function refreshSharedMemories(): void {
  try {
    spare ??= new WebAssembly.Memory({ initial: 0, maximum: 0, shared: true });
    spare.grow(0);
  } catch {
    // Without WebAssembly, or address space for a memory, there is none to bring up to date.
  }
}
