// Pins keep an object from being initialised or destroyed while a call is using it.
//
// `use_count` holds the number of pins and two flags.
//   PT_PIN            Every call adds one on entry and subtracts it on return.
//   PT_USE_EXCLUSIVE  An init, destroy or dispose is in progress. It is set by a compare-and-swap
//                     that succeeds only when no call is pinned.
//   PT_USE_DISPOSED   The object is unusable for good. It is set during exclusive use.
// Pins and flags share one word, so either the exclusive user sees the pin and gives EBUSY, or the
// call sees the flag, waits for it to clear, and then checks that the object is still ready.
#include "objects/pin.h"

#include "base/backoff.h"

bool pt_is_usable(pt_object *object) {
  for (int round = 0; object->use_count & PT_USE_EXCLUSIVE; round++) pt_back_off(round);
  return !(object->use_count & PT_USE_DISPOSED) && object->state->ready;
}

// POSIX lets a thread destroy an object as soon as its waiters are released, before they return.
static bool pins_are_leaving(pt_object *object, int round) {
  enum { MOST_ROUNDS = 2000 };
  const pt_kind_ops *ops = object->ops;
  if (object->state->watchers && !ops->waited_on_covers_tasks) return false;
  return round < MOST_ROUNDS && ops->waited_on && !ops->waited_on(object);
}

int pt_begin_exclusive(pt_object *object) {
  for (int round = 0;; round++) {
    uint32_t unpinned = object->owned_pins, use_count = unpinned;
    if (atomic_compare_exchange_strong(&object->use_count, &use_count, unpinned | PT_USE_EXCLUSIVE))
      return 0;
    if (use_count & PT_USE_DISPOSED) return PT_OWN_ANSWER(EINVAL);
    if (!(use_count & PT_USE_EXCLUSIVE) && !pins_are_leaving(object, round))
      return PT_OWN_ANSWER(EBUSY);
    pt_back_off(round);
  }
}

int pt_end_exclusive(pt_object *object, int status) {
  object->use_count &= ~(uint32_t)PT_USE_EXCLUSIVE;
  return status;
}

static int initialize_alone(pt_object *object, pt_initializer run, pt_object *attr,
                            const void *argument) {
  pt_state *state = object->state;
  if (state->ready && !(object->use_count & PT_USE_REFUSED)) return PT_OWN_ANSWER(EBUSY);
  int status = pt_begin_exclusive(object);
  if (status) return status;
  if (state->ready) return pt_end_exclusive(object, PT_OWN_ANSWER(EBUSY));
  pt_state_reset(state);
  status = run(object, attr, argument);
  state->ready = status == 0;
  return pt_end_exclusive(object, status);
}

// Exclusive use keeps out this process's threads, and the region's lock keeps out other processes.
static int initialize(pt_object *object, pt_initializer run, pt_object *attr,
                      const void *argument) {
  if (!object->parent) return initialize_alone(object, run, attr, argument);
  const pt_kind_ops *parent = object->parent->ops;
  int status = parent->lock(object->parent);
  if (status) return status;
  return parent->unlock(object->parent, initialize_alone(object, run, attr, argument));
}

int pt_initialize_with_attr(int id, pt_kind kind, pt_initializer run, int attr_id,
                            pt_kind attr_kind, const void *argument) {
  pt_object *object = pt_find(id, kind);
  if (!object) return PT_OWN_ANSWER(EINVAL);
  if (!attr_id) return initialize(object, run, NULL, argument);
  pt_object *attr = pt_use(attr_id, attr_kind);
  return attr ? pt_unpin(attr, initialize(object, run, attr, argument)) : PT_OWN_ANSWER(EINVAL);
}

int pt_initialize(int id, pt_kind kind, pt_initializer run, const void *argument) {
  return pt_initialize_with_attr(id, kind, run, 0, PT_KIND_FREE, argument);
}
