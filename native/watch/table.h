// What `compare` reads from outside a user's program. src/compare/watch/table.ts has the same
// layout.
#pragma once
#include <stdint.h>

enum { SLOTS = 512, MOST_HELD = 12, MOST_FRAMES = 42, MODULES = 32, MODULE_SHIFT = 27 };
enum state { FREE, CREATED, RUNNING, ENDED };
enum fault { NO_FAULT, CRASH, OVERFLOW };
enum event { OPENED_FILE = 1, CAST_ROUTINE = 2, UNTRACKED_THREAD = 4 };
enum call { NO_CALL, MUTEX, RDLOCK, WRLOCK, SPIN, JOIN, COND, SEM, BARRIER, OTHER, TIMED };

// One thread, which alone writes it once it runs. An object is the low half of its address.
struct slot {
  uint32_t number, state, call, object, operations, handle, tid, fault, held_count, frame_count;
  uint32_t held[MOST_HELD];
  // An offset in a module, with the module's index in the top bits.
  uint32_t frames[MOST_FRAMES];
};

struct table {
  uint32_t created, live, peak, deepest_stack, memory_kib, events, refused, unused[57];
  struct slot slots[SLOTS];
#ifndef __EMSCRIPTEN__
  char modules[MODULES][512];
#endif
};

// What only the program needs of a thread.
struct thread {
  void *(*routine)(void *);
  void *argument;
  char *stack_low, *stack_high;
  double traced_at;
};

static struct table own_table, *table = &own_table;
static struct thread threads[SLOTS];
// Takes the writes of threads that have no slot.
static struct slot nobody;

static void raise_to(uint32_t *peak, uint32_t value) {
  uint32_t seen = __atomic_load_n(peak, __ATOMIC_RELAXED);
  while (seen < value &&
         !__atomic_compare_exchange_n(peak, &seen, value, 1, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
  }
}

static void note(enum event event) { __atomic_fetch_or(&table->events, event, __ATOMIC_RELAXED); }
