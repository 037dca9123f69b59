// Goes into a user's program, and keeps a table of its threads: what each holds and waits for.
#define _GNU_SOURCE
#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>

#ifdef __EMSCRIPTEN__
#include "on_wasm.h"
#else
#include "on_linux.h"
#endif

#define ID(object) ((uint32_t)(uintptr_t)(object))

// Threads without a slot share one, so each count is read once and checked.
static inline void hold(struct slot *slot, uint32_t object) {
  uint32_t count = slot->held_count;
  if (count >= MOST_HELD) return;
  slot->held[count] = object;
  slot->held_count = count + 1;
}

static inline void release(struct slot *slot, uint32_t object) {
  uint32_t count = slot->held_count;
  for (uint32_t i = count; i-- > 0;) {
    if (slot->held[i] != object) continue;
    slot->held[i] = slot->held[count - 1];
    slot->held_count = count - 1;
    return;
  }
}

// In wasm the C library's own calls come here too, from inside another. Only the outer one counts.
#define ENTER(name, arguments)   \
  struct slot *slot = current(); \
  if (slot->call) return REAL(name) arguments

#define WAIT(name, kind, arguments)  \
  slot->call = kind;                 \
  slot->object = ID(object);         \
  int result = REAL(name) arguments; \
  slot->call = NO_CALL;              \
  slot->operations++

#define WAITS(name, kind, parameters, arguments) \
  WRAPPER(name, parameters) {                    \
    ENTER(name, arguments);                      \
    WAIT(name, kind, arguments);                 \
    return result;                               \
  }

#define LOCKS(name, kind, parameters, arguments)                 \
  WRAPPER(name, parameters) {                                    \
    ENTER(name, arguments);                                      \
    WAIT(name, kind, arguments);                                 \
    if (!result || result == EOWNERDEAD) hold(slot, ID(object)); \
    return result;                                               \
  }

#define UNLOCKS(name, type)         \
  WRAPPER(name, (type * object)) {  \
    release(current(), ID(object)); \
    return REAL(name)(object);      \
  }

#define WAITS_UNLOCKED(name, kind, parameters, arguments) \
  WRAPPER(name, parameters) {                             \
    ENTER(name, arguments);                               \
    release(slot, ID(mutex));                             \
    WAIT(name, kind, arguments);                          \
    hold(slot, ID(mutex));                                \
    return result;                                        \
  }

// src/compare/watch/watcher.ts finds the names to wrap in wasm at the start of these lines.
// clang-format off
LOCKS(pthread_mutex_lock, MUTEX, (pthread_mutex_t *object), (object))
LOCKS(pthread_mutex_trylock, TIMED, (pthread_mutex_t *object), (object))
LOCKS(pthread_mutex_timedlock, TIMED, (pthread_mutex_t *object, const struct timespec *end), (object, end))
LOCKS(pthread_rwlock_rdlock, RDLOCK, (pthread_rwlock_t *object), (object))
LOCKS(pthread_rwlock_wrlock, WRLOCK, (pthread_rwlock_t *object), (object))
LOCKS(pthread_rwlock_tryrdlock, TIMED, (pthread_rwlock_t *object), (object))
LOCKS(pthread_rwlock_trywrlock, TIMED, (pthread_rwlock_t *object), (object))
LOCKS(pthread_spin_lock, SPIN, (pthread_spinlock_t *object), (object))
UNLOCKS(pthread_mutex_unlock, pthread_mutex_t)
UNLOCKS(pthread_rwlock_unlock, pthread_rwlock_t)
UNLOCKS(pthread_spin_unlock, pthread_spinlock_t)
WAITS_UNLOCKED(pthread_cond_wait, COND, (pthread_cond_t *object, pthread_mutex_t *mutex), (object, mutex))
WAITS_UNLOCKED(pthread_cond_timedwait, TIMED, (pthread_cond_t *object, pthread_mutex_t *mutex, const struct timespec *end), (object, mutex, end))
WAITS(pthread_join, JOIN, (pthread_t object, void **value), (object, value))
WAITS(pthread_barrier_wait, BARRIER, (pthread_barrier_t *object), (object))
WAITS(sem_wait, SEM, (sem_t *object), (object))
#if !defined(__EMSCRIPTEN__) && defined(__GLIBC__) && __GLIBC__ * 100 + __GLIBC_MINOR__ >= 230
  WAITS_UNLOCKED(pthread_cond_clockwait, TIMED, (pthread_cond_t *object, pthread_mutex_t *mutex, clockid_t clock, const struct timespec *end), (object, mutex, clock, end))
#endif
// clang-format on

// The deepest use of a stack is its lowest word that is not zero.
static void measure_stack(const struct thread *thread) {
  if (!thread->stack_high) return;
  const uint64_t *word = (const uint64_t *)((uintptr_t)lowest_touched(thread) & ~(uintptr_t)7);
  while ((char *)(word + 1) < thread->stack_high && !*word) word++;
  raise_to(&table->deepest_stack, (uint32_t)(thread->stack_high - (char *)word));
}

// A thread cannot end, and lose its stack, while another measures it.
static int measurers;

__attribute__((destructor)) static void measure_all(void) {
  int saved = errno;
  __atomic_fetch_add(&measurers, 1, __ATOMIC_SEQ_CST);
  for (int i = 0; i < SLOTS; i++)
    if (__atomic_load_n(&table->slots[i].state, __ATOMIC_SEQ_CST) == RUNNING)
      measure_stack(&threads[i]);
  __atomic_fetch_sub(&measurers, 1, __ATOMIC_SEQ_CST);
  measure_memory();
  errno = saved;
}

// Slots are taken in turn, so that one which has ended stays readable for as long as it can.
static struct slot *take_slot(void) {
  uint32_t number = __atomic_fetch_add(&table->created, 1, __ATOMIC_RELAXED);
  for (uint32_t i = 0; i < SLOTS; i++) {
    struct slot *slot = &table->slots[(number + i) % SLOTS];
    uint32_t state = __atomic_load_n(&slot->state, __ATOMIC_ACQUIRE);
    if (state != FREE && state != ENDED) continue;
    if (!__atomic_compare_exchange_n(&slot->state, &state, CREATED, 0, __ATOMIC_ACQUIRE,
                                     __ATOMIC_RELAXED))
      continue;
    slot->number = number;
    slot->call = slot->handle = slot->held_count = slot->frame_count = 0;
    raise_to(&table->peak, __atomic_add_fetch(&table->live, 1, __ATOMIC_RELAXED));
    return slot;
  }
  note(UNTRACKED_THREAD);
  return NULL;
}

static void begin(struct slot *slot) {
  int saved = errno;
  bind_thread(slot, &threads[slot - table->slots]);
  slot->handle = ID(pthread_self());
  __atomic_store_n(&slot->state, RUNNING, __ATOMIC_RELEASE);
  errno = saved;
}

static void end(void *unused) {
  (void)unused;
  struct slot *slot = current();
  if (slot == &nobody) return;
  measure_stack(&threads[slot - table->slots]);
  slot->call = NO_CALL;
  __atomic_store_n(&slot->state, ENDED, __ATOMIC_SEQ_CST);
  __atomic_fetch_sub(&table->live, 1, __ATOMIC_RELAXED);
  while (__atomic_load_n(&measurers, __ATOMIC_SEQ_CST)) {
  }
}

static void *run_thread(void *slot) {
  void *result;
  begin(slot);
  pthread_cleanup_push(end, NULL);
  result = call_routine(slot, &threads[(struct slot *)slot - table->slots]);
  pthread_cleanup_pop(1);
  return result;
}

// Another library's constructor may start a thread before this one's has run.
__attribute__((constructor(101))) static void start_watching(void) {
  if (table->created) return;
  open_table();
  begin(take_slot());
}

WRAPPER(pthread_create, (pthread_t * thread, const pthread_attr_t *attributes,
                         void *(*routine)(void *), void *argument)) {
  start_watching();
  struct slot *slot = take_slot();
  if (!slot) return REAL(pthread_create)(thread, attributes, routine, argument);
  threads[slot - table->slots] = (struct thread){.routine = routine, .argument = argument};
  int result = REAL(pthread_create)(thread, attributes, run_thread, slot);
  if (!result) return 0;
  __atomic_store_n(&slot->state, FREE, __ATOMIC_RELEASE);
  __atomic_fetch_sub(&table->live, 1, __ATOMIC_RELAXED);
  __atomic_fetch_add(&table->refused, 1, __ATOMIC_RELAXED);
  return result;
}

#ifdef __EMSCRIPTEN__
// C11's thrd_create calls it by this name.
int __wrap___pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                            void *(*routine)(void *), void *argument) {
  return __wrap_pthread_create(thread, attributes, routine, argument);
}
#endif
