// Freeing a lock in a region whose holder has died, where the kernel has not.
//
// The kernel frees a dead thread's robust mutexes, except after process_mrelease, beyond the first
// 2,048, and under qemu-user. The futex word then still holds the dead thread's id, and a waiter
// replaces it with FUTEX_OWNER_DIED, as the kernel would have.
//
// That must never happen to a live holder, even though thread ids are reused. So `recoverer` is a
// lock that lets one waiter recover at a time, and none acts on what it saw before another
// recovered. It is taken over if its holder dies. A live thread that has the recorded owner's id
// also takes it while locking, because its hold looks like the dead thread's until it has replaced
// `owner`.
#include "region/recovery.h"

#include <limits.h>

#include "objects/thread_record.h"
#include "region/process.h"
#include "region/region.h"
#include "shim/host_mutex.h"

_Atomic uint32_t *pt_host_word(pt_object *lock) {
  return (_Atomic uint32_t *)(lock->state->host.bytes + PT_MUTEX_WORD_AT);
}

bool pt_host_word_is_locked(pt_object *lock) { return *pt_host_word(lock) & PT_WORD_THREAD; }

uint32_t pt_host_word_arm(pt_object *lock) {
  _Atomic uint32_t *word = pt_host_word(lock);
  for (uint32_t seen = *word; seen & PT_WORD_THREAD;) {
    if ((seen & PT_WORD_WAITERS) ||
        atomic_compare_exchange_weak(word, &seen, seen | PT_WORD_WAITERS))
      return seen | PT_WORD_WAITERS;
  }
  return 0;
}

void pt_host_word_pass_on(pt_object *lock) {
  pt_futex_wake(pt_host_word(lock), INT_MAX, PT_FUTEX_SHARED);
}

void pt_host_word_sleep(pt_object *lock, double ms) {
  uint32_t armed = pt_host_word_arm(lock);
  if (!armed) return;
  pt_futex_wait(pt_host_word(lock), armed, ms, PT_FUTEX_SHARED);
  if (*pt_host_word(lock) != armed) pt_host_word_pass_on(lock);
}

static const pt_region *region_of(pt_object *lock) { return lock->parent->detail; }

// Whether the process of this identity has its mark on the folder. True if it cannot tell.
static bool is_marked_by(const pt_region *region, uint64_t identity) {
  return !region->has_marks ||
         pt_folder_is_marked(region->folder, (int64_t)pt_identity_process_key(identity), 1);
}

// Whether any process with this id has a mark, whatever its nonce.
static bool is_marked_by_process(const pt_region *region, int process) {
  return region->has_marks &&
         pt_folder_is_marked(region->folder, (int64_t)process << PT_NONCE_BITS, 1 << PT_NONCE_BITS);
}

// Whether a mark tells if this owner's process is alive. The 0.1 release leaves no mark, and does
// not set `marking_owner`.
static bool leaves_mark(pt_object *lock, uint64_t owner) {
  return owner && pt_line_of(lock)->marking_owner == owner && region_of(lock)->has_marks;
}

bool pt_owner_has_gone(pt_object *lock, uint64_t owner) {
  if (leaves_mark(lock, owner)) return !is_marked_by(region_of(lock), owner);
  return !pt_process_is_dying(pt_identity_process(owner));
}

bool pt_identity_has_gone(pt_object *object, uint64_t identity) {
  if (region_of(object)->has_marks) return !is_marked_by(region_of(object), identity);
  return pt_task_has_ended(pt_identity_thread(identity));
}

static bool cannot_hold(pt_object *lock, int thread) {
  uint64_t owner = lock->state->owner;
  if (!leaves_mark(lock, owner) || pt_identity_thread(owner) != thread)
    return pt_task_has_ended(thread);
  if (is_marked_by(region_of(lock), owner)) return false;
  if (pt_task_has_ended(thread)) return true;
  // The id has been reused. Its new thread can hold the mutex unrecorded only if it runs the 0.1
  // release, which maps the file but leaves no mark.
  return is_marked_by_process(region_of(lock), pt_task_process(thread)) ||
         !pt_task_may_map(thread, region_of(lock)->inode);
}

bool pt_lock_is_abandoned(pt_object *lock) {
  int thread = (int)(*pt_host_word(lock) & PT_WORD_THREAD);
  return thread && cannot_hold(lock, thread);
}

bool pt_recovery_begin(pt_object *lock) {
  _Atomic uint64_t *recoverer = &pt_line_of(lock)->recoverer;
  uint64_t seen = *recoverer;
  bool is_alive = seen && is_marked_by(region_of(lock), seen) &&
                  (region_of(lock)->has_marks || !pt_task_has_ended(pt_identity_thread(seen)));
  if (is_alive) return false;
  return atomic_compare_exchange_strong(recoverer, &seen, pt_self->identity);
}

void pt_recovery_end(pt_object *lock) { pt_line_of(lock)->recoverer = 0; }

void pt_lock_recover(pt_object *lock) {
  if (!pt_lock_is_abandoned(lock) || !pt_recovery_begin(lock)) return;
  _Atomic uint32_t *word = pt_host_word(lock);
  int thread = (int)(*word & PT_WORD_THREAD);
  // The holder is checked before and after the word is read, so that the answer applies to the
  // value that was read.
  bool is_abandoned = thread && cannot_hold(lock, thread);
  uint32_t seen = *word;
  bool recovered = is_abandoned && (int)(seen & PT_WORD_THREAD) == thread &&
                   cannot_hold(lock, thread) &&
                   atomic_compare_exchange_strong(word, &seen, PT_WORD_OWNER_DIED);
  pt_recovery_end(lock);
  if (recovered) pt_host_word_pass_on(lock);
}
