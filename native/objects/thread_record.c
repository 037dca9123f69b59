#include "objects/thread_record.h"

#include <math.h>
#include <unistd.h>

#include "base/time.h"

#if HAVE_FUTEX
#include <sys/syscall.h>
#endif

_Thread_local pt_thread *pt_self;

void pt_thread_begin(pt_thread *thread) { pt_self = thread; }

static _Atomic uint32_t threads_identified;
static uint64_t process_bits;
static pthread_once_t process_identified = PTHREAD_ONCE_INIT;

// Process ids are reused, notably by a restarted container, so a nonce tells such processes apart.
static void identify_process(void) {
  uint64_t nonce = (uint64_t)fmod(pt_now(CLOCK_MONOTONIC) * 1e3, 1 << PT_NONCE_BITS);
  process_bits = (uint64_t)getpid() << (64 - PT_ID_BITS) | nonce << PT_COUNTER_BITS;
}

void pt_thread_identify(pt_thread *thread) {
  pthread_once(&process_identified, identify_process);
#if HAVE_FUTEX
  uint32_t id = (uint32_t)syscall(SYS_gettid);
#else
  uint32_t id = (uint32_t)thread->object->id;
#endif
  thread->identity = process_bits | (uint64_t)id << (64 - 2 * PT_ID_BITS) |
                     (++threads_identified & ((1u << PT_COUNTER_BITS) - 1));
  thread->kernel_id = (int)id;
}

bool pt_can_be_cancelled(pt_cancellation where) {
  return pt_self->pool && !pt_self->cancel_disabled &&
         (where == PT_CANCELLATION_POINT || pt_self->cancel_asynchronous);
}

bool pt_cancel_is_due(pt_cancellation where) {
  return pt_self->cancel_requested && pt_can_be_cancelled(where);
}
