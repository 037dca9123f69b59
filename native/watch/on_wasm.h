// The wasm half of watch.c. The linker's --wrap sends calls here, and a Worker copies the table
// out.
#pragma once
#include <emscripten.h>
#include <emscripten/stack.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "table.h"

#define WRAPPER(name, parameters) \
  int __real_##name parameters;   \
  int __wrap_##name parameters
#define REAL(name) __real_##name

// A thread locks a mutex before it has thread-local storage, so its slot is in a wasm global.
__asm__(".globaltype pt_watch_slot, i32\npt_watch_slot:\n");

static inline struct slot *current(void) {
  struct slot *slot;
  __asm__ volatile("global.get pt_watch_slot\nlocal.set %0" : "=r"(slot));
  return slot ? slot : &nobody;
}

// clang-format off
EM_JS(void, pt_watch_share, (void *start, int size), {
  if (globalThis["posixThreadsWatch"]) globalThis["posixThreadsWatch"](new Uint8Array(wasmMemory.buffer, start, size));
});

// Calls `routine` as Emscripten would, from JavaScript, which overlooks a wrong signature. It keeps
// the frames and the depth of a fault, or with no routine the present frames.
EM_JS(void *, pt_watch_call, (void *routine, void *argument, uint32_t *frames, int most, uint32_t *count, uint32_t *fault, uint32_t *events, char *low, char *high, uint32_t *deepest), {
  var words = function() { return new Uint32Array(wasmMemory.buffer); };
  var keep = function(error) {
    var offsets = (String(error.stack).match(new RegExp("(?<=wasm-function.[0-9]+.:)0x[0-9a-f]+", "g")) || []).slice(0, most);
    words().set(offsets.map(Number), frames >>> 2);
    words()[count >>> 2] = offsets.length;
  };
  Error.stackTraceLimit = 2 * most;
  if (!routine) return keep(new Error());
  try {
    var entry = wasmTable.get(routine);
    var result = entry(argument);
    if (entry.length != 1 || result === undefined) Atomics.or(words(), events >>> 2, 2);
    return result;
  } catch (error) {
    if (error != "unwind" && error.name != "ExitStatus") {
      if (error.stack) keep(error);
      var all = words(), at = low >>> 2;
      while (at < high >>> 2 && !all[at]) at++;
      all[deepest >>> 2] = Math.max(all[deepest >>> 2], (high >>> 0) - 4 * at);
      all[fault >>> 2] = 1;
    }
    throw error;
  }
});
// clang-format on

static void *call_routine(struct slot *slot, struct thread *thread) {
  return pt_watch_call(thread->routine, thread->argument, slot->frames, MOST_FRAMES,
                       &slot->frame_count, &slot->fault, &table->events, thread->stack_low,
                       thread->stack_high, &table->deepest_stack);
}

static void measure_memory(void) { raise_to(&table->memory_kib, (uintptr_t)sbrk(0) >> 10); }

static char *lowest_touched(const struct thread *thread) { return thread->stack_low; }

static void bind_thread(struct slot *slot, struct thread *thread) {
  __asm__ volatile("local.get %0\nglobal.set pt_watch_slot" : : "r"(slot));
  // Emscripten keeps a cookie at the end. The rest may be used memory, so it is cleared.
  enum { MARGIN = 256 };
  thread->stack_low = (char *)emscripten_stack_get_end() + MARGIN;
  thread->stack_high = (char *)emscripten_stack_get_base();
  char *unused_end = (char *)emscripten_stack_get_current() - MARGIN;
  // Words that are already zero are skipped, since a write would make their page take up memory.
  for (uint64_t *word = (uint64_t *)((uintptr_t)thread->stack_low & ~7u); (char *)word < unused_end;
       word++)
    if (*word) *word = 0;
}

static void open_table(void) { pt_watch_share(table, sizeof *table); }

// Every wait ends here. A trace costs as much as a thousand locks, so only a long wait gets one.
WRAPPER(emscripten_futex_wait, (volatile void *address, uint32_t value, double limit)) {
  enum { TRACE_AFTER_MS = 50 };
  struct slot *slot = current();
  if (slot == &nobody) return REAL(emscripten_futex_wait)(address, value, limit);
  struct thread *thread = &threads[slot - table->slots];
  uint32_t outer = slot->call;
  if (!outer) slot->call = isinf(limit) ? OTHER : TIMED;
  double left = thread->traced_at + TRACE_AFTER_MS - emscripten_get_now();
  int result = -ETIMEDOUT;
  if (left > 0) result = REAL(emscripten_futex_wait)(address, value, fmin(left, limit));
  if (result == -ETIMEDOUT && left < limit) {
    call_routine(slot, &(struct thread){0});
    raise_to(&table->deepest_stack, emscripten_stack_get_base() - emscripten_stack_get_current());
    measure_memory();
    thread->traced_at = emscripten_get_now();
    result = REAL(emscripten_futex_wait)(address, value, limit - fmax(left, 0));
  }
  slot->call = outer;
  return result;
}

// Emscripten takes every standard stream for a terminal. Here, as natively, they are files.
int __wrap_isatty(int file) {
  (void)file;
  errno = ENOTTY;
  return 0;
}

FILE *__real_fopen(const char *path, const char *mode);
FILE *__wrap_fopen(const char *path, const char *mode) {
  FILE *file = __real_fopen(path, mode);
  if (file && strncmp(path, "/dev/", 5)) note(OPENED_FILE);
  return file;
}

WRAPPER(open, (const char *path, int flags, ...)) {
  va_list rest;
  va_start(rest, flags);
  int file = REAL(open)(path, flags, flags & O_CREAT ? va_arg(rest, int) : 0);
  va_end(rest);
  if (file >= 0 && strncmp(path, "/dev/", 5)) note(OPENED_FILE);
  return file;
}

// Where nothing can catch it, an exception is a bare number with no stack.
void __real___cxa_throw(void *exception, void *type, void *destructor);
void __wrap___cxa_throw(void *exception, void *type, void *destructor) {
  static int traced;
  if (__atomic_fetch_add(&traced, 1, __ATOMIC_RELAXED) < 100)
    call_routine(current(), &(struct thread){0});
  __real___cxa_throw(exception, type, destructor);
}
