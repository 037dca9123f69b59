// Waiting on behalf of an event loop. The watcher takes nothing: it only says "look again".
#include "deadline.h"
#include "event.h"
#include "futex.h"
#include "glue.h"

pt_object *pt_watch_open(int id) {
  pt_object *object = pt_find_any(id);
  if (object) pt_retain(object);
  return object;
}

void pt_watch_wait(pt_object *object, int seen, double timeout, const int *abandoned) {
  pt_deadline deadline = pt_deadline_after(timeout);
  while (!__atomic_load_n(abandoned, __ATOMIC_SEQ_CST) && object->cell->event == (uint32_t)seen) {
    double left = pt_time_left(&deadline);
    if (left <= 0) return;
    pt_futex_wait(&object->cell->event, (uint32_t)seen, left, object->parent);
  }
}

void pt_watch_interrupt(pt_object *object) { pt_wake(object, false); }
void pt_watch_close(pt_object *object) { pt_release(object); }
