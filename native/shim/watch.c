// Waiting on behalf of an event loop. The watcher keeps nothing: it only says "look again".
#include <math.h>

#include "event.h"
#include "futex.h"
#include "glue.h"
#include "host_mutex.h"

pt_object *pt_watch_open(int id) {
  pt_object *object = pt_find_any(id);
  if (object) pt_retain(object);
  return object;
}

// The kernel tells of a killed holder only through the mutex itself. The dead holder's `owner`
// stays set, so the next real holder still hears of it.
static bool pass_through(pt_object *lock) {
  pthread_mutex_t *mutex = &lock->cell->host.mutex;
  struct timespec at = pt_timespec_of(pt_now(PT_SLICE_CLOCK) + pt_slice());
  int status = pt_mutex_revive(mutex, pt_mutex_timed(mutex, PT_SLICE_CLOCK, &at));
  if (status == 0) pthread_mutex_unlock(mutex);
  return status != ETIMEDOUT;
}

// A process may be killed between a change and its wake-up, so a shared object is looked at again.
enum { RECHECK_MS = 1000 };

void pt_watch_wait(pt_object *object, int seen, double timeout, bool on_lock,
                   const int *abandoned) {
  pt_deadline deadline = pt_deadline_after(object->parent ? fmin(timeout, RECHECK_MS) : timeout);
  while (!__atomic_load_n(abandoned, __ATOMIC_SEQ_CST)) {
    if (on_lock && object->parent) {
      if (pass_through(object)) return;
      continue;
    }
    double left = pt_time_left(&deadline);
    if (left <= 0 || object->cell->event != (uint32_t)seen) return;
    pt_futex_wait(&object->cell->event, (uint32_t)seen, left, object->parent);
  }
}

void pt_watch_interrupt(pt_object *object) { pt_wake(object, false); }
void pt_watch_close(pt_object *object) { pt_release(object); }
