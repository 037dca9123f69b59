// Thread cancellation.
//
// The host's cancellation would unwind through V8's frames, so it stays disabled while JavaScript
// runs. A request instead sets `cancel_requested` and wakes whatever the thread is waiting on. The
// wait gives PT_CANCELED, JavaScript unwinds, and exit.c then has the host cancel the thread.
#include "base/stand_in.h"
#include "objects/environment.h"
#include "waiting/event.h"

int shim_thread_cancel(int id) {
  pt_thread *thread = pt_thread_of(id);
  if (!thread) return PT_OWN_ANSWER(ESRCH);
  if (!thread->pool) return PT_OWN_ANSWER(ENOTSUP);
  pthread_mutex_lock(&thread->lock);
  bool gone = thread->joined || (thread->detached && thread->finished);
  pthread_mutex_unlock(&thread->lock);
  if (gone) return PT_OWN_ANSWER(ESRCH);

  pt_stand_in(PT_ROLE_CANCEL);
  thread->cancel_requested = true;
  pt_notify(thread->object);
  pt_thread_interrupt(thread);
  return pt_cancel_is_due(PT_CANCELLATION_IGNORED) ? PT_CANCELED : 0;
}

int shim_has_cancel_request(void) { return pt_self->cancel_requested; }

int shim_test_cancel(void) { return pt_cancel_is_due(PT_CANCELLATION_POINT) ? PT_CANCELED : 0; }

static int choose(bool *flag, int value, int when_clear, int when_set) {
  if (value != when_clear && value != when_set) return PT_OWN_ANSWER(EINVAL);
  pt_give(0, *flag ? when_set : when_clear);
  *flag = value == when_set;
  return pt_cancel_is_due(PT_CANCELLATION_IGNORED) ? PT_CANCELED : 0;
}

int shim_set_cancel_state(int state) {
  return choose(&pt_self->cancel_disabled, state, PTHREAD_CANCEL_ENABLE, PTHREAD_CANCEL_DISABLE);
}

int shim_set_cancel_type(int type) {
  return choose(&pt_self->cancel_asynchronous, type, PTHREAD_CANCEL_DEFERRED,
                PTHREAD_CANCEL_ASYNCHRONOUS);
}
