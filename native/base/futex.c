#include "base/futex.h"

#include <math.h>

#include "api/api.h"
#include "base/time.h"

#if defined(__wasm__)
#include <emscripten.h>

EM_JS(int, host_can_block, (void), { return Module['canBlock']; })

bool pt_can_block(void) { return host_can_block(); }

void pt_futex_wait(_Atomic uint32_t *word, uint32_t seen, double ms,
                   PT_UNUSED pt_futex_scope scope) {
  if (!pt_can_block()) return;
  int64_t ns = isinf(ms) ? -1 : (int64_t)ceil(fmin(ms, 1e9) * 1e6);
  __builtin_wasm_memory_atomic_wait32((int *)word, (int)seen, ns);
}

void pt_futex_wake(_Atomic uint32_t *word, int count, PT_UNUSED pt_futex_scope scope) {
  __builtin_wasm_memory_atomic_notify((int *)word, (unsigned)count);
}

#elif HAVE_FUTEX
#include <sys/syscall.h>
#include <unistd.h>

// These come from the kernel's ABI, since musl installs no <linux/futex.h>.
enum { WAIT = 0, WAKE = 1, PRIVATE = 128 };

void pt_futex_wait(_Atomic uint32_t *word, uint32_t seen, double ms, pt_futex_scope scope) {
  struct timespec span = pt_timespec_of(fmin(ms, 1e9));
  syscall(SYS_futex, word, WAIT | (scope == PT_FUTEX_SHARED ? 0 : PRIVATE), seen,
          isinf(ms) ? NULL : &span);
}

void pt_futex_wake(_Atomic uint32_t *word, int count, pt_futex_scope scope) {
  syscall(SYS_futex, word, WAKE | (scope == PT_FUTEX_SHARED ? 0 : PRIVATE), count);
}

#else
#include <pthread.h>

// One condition variable serves every word, since callers allow for early returns.
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

void pt_futex_wait(_Atomic uint32_t *word, uint32_t seen, double ms,
                   PT_UNUSED pt_futex_scope scope) {
  struct timespec at = pt_timespec_of(pt_now(CLOCK_REALTIME) + fmin(ms, 1e6));
  pthread_mutex_lock(&lock);
  if (*word == seen) pthread_cond_timedwait(&changed, &lock, &at);
  pthread_mutex_unlock(&lock);
}

void pt_futex_wake(PT_UNUSED _Atomic uint32_t *word, PT_UNUSED int count,
                   PT_UNUSED pt_futex_scope scope) {
  pthread_mutex_lock(&lock);
  pthread_cond_broadcast(&changed);
  pthread_mutex_unlock(&lock);
}

#endif

#if HAVE_FUTEX
bool pt_futex_wait_any(const pt_futex_word *words, int count, double ms) {
  enum { FUTEX_WAITV = 449, WORD_OF_32_BITS = 2, MOST_WORDS = 128 };
  static _Atomic bool is_missing;
  if (is_missing) return false;
  struct {
    uint64_t value, address;
    uint32_t flags, reserved;
  } vector[MOST_WORDS];
  for (int index = 0; index < count; index++) {
    vector[index].value = words[index].seen;
    vector[index].address = (uintptr_t)words[index].word;
    vector[index].flags = WORD_OF_32_BITS | (words[index].scope == PT_FUTEX_SHARED ? 0 : PRIVATE);
    vector[index].reserved = 0;
  }
  struct timespec at = pt_timespec_of(pt_now(CLOCK_MONOTONIC) + fmin(ms, 1e9));
  int64_t until[] = {at.tv_sec, at.tv_nsec};
  if (syscall(FUTEX_WAITV, vector, count, 0, until, CLOCK_MONOTONIC) >= 0) return true;
  // A seccomp filter may refuse the call with any errno. So every error but these, which a working
  // futex_waitv gives, counts as its absence.
  if (errno != EAGAIN && errno != ETIMEDOUT && errno != EINTR && errno != EFAULT && errno != ENOMEM)
    is_missing = true;
  return !is_missing;
}
#else
bool pt_futex_wait_any(PT_UNUSED const pt_futex_word *words, PT_UNUSED int count,
                       PT_UNUSED double ms) {
  return false;
}
#endif
