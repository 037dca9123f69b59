// pthread_once_t. A thread that waits inside the host's pthread_once cannot be stopped, and a
// routine that throws cannot unwind through it. So callers wait for the `turn` mutex instead, and
// enter the host one at a time. If the routine fails or its thread ends, the control is reset and
// the next caller runs the routine again.
#include "base/stand_in.h"
#include "objects/environment.h"
#include "objects/held.h"
#include "objects/pin.h"
#include "shim/host_mutex.h"

static _Thread_local int routine_status;

static void end_turn(pt_object *once, bool completed) {
  pt_state *state = once->state;
  if (!completed) {
    pt_stand_in(PT_ROLE_ONCE_RESET);
    state->host.once.control = (pthread_once_t)PTHREAD_ONCE_INIT;
  }
  state->once_is_done = completed;
  state->owner = 0;
  bool has_reference = pt_held_end_exclusive(once);
  pthread_mutex_unlock(&state->host.once.turn);
  if (has_reference) pt_release(once);
}

static void owner_ended(pt_object *once) {
  if (once->state->owner == pt_self->identity) end_turn(once, /*completed=*/false);
}

static int destroy(pt_object *once) { return pthread_mutex_destroy(&once->state->host.once.turn); }
const pt_kind_ops pt_ONCE_ops = {.destroy = destroy, .owner_ended = owner_ended};

static int init(pt_object *once, PT_UNUSED pt_object *attr, PT_UNUSED const void *argument) {
  once->state->host.once.control = (pthread_once_t)PTHREAD_ONCE_INIT;
  return pt_mutex_init_inner(once, &once->state->host.once.turn);
}

int shim_once_init(int id) { return pt_initialize(id, PT_KIND_ONCE, init, NULL); }

static void run_routine(void) { routine_status = pt_glue_call(PT_CALLBACK_ONCE, 0); }

int shim_once_run(int id) {
  PT_USE(once, id, ONCE);
  pt_state *state = once->state;
  if (state->once_is_done)
    return pt_unpin(once, pthread_once(&state->host.once.control, run_routine));
  if (state->owner == pt_self->identity) return pt_unpin(once, PT_OWN_ANSWER(EDEADLK));
  int status = pthread_mutex_trylock(&state->host.once.turn);
  if (status == EBUSY) {
    pt_stand_in(PT_ROLE_ONCE_QUEUE);
    status =
        pt_wait_in_slices(pt_mutex_timed, &state->host.once.turn, &(pt_deadline){.forever = true});
  }
  if (status) return pt_unpin(once, status);

  state->owner = pt_self->identity;
  pt_held_add(pt_self, &once->hold);
  routine_status = 0;
  status = pthread_once(&state->host.once.control, run_routine);
  end_turn(once, status == 0 && routine_status == 0);
  return pt_unpin(once, routine_status < 0 && pt_glue_stopping() ? PT_STOPPED : status);
}

int shim_once_done(int id) {
  PT_USE(once, id, ONCE);
  return pt_unpin(once, pt_give(0, (double)once->state->once_is_done));
}
