// A thread's argument and its result. Each is a message, or NULL for undefined.
#include "base/time.h"
#include "objects/environment.h"
#include "objects/message.h"

static void open_value(pt_thread *thread) {
  pt_message *message = thread->value;
  thread->value = NULL;
  pt_message_open(message);
}

// Opens the calling thread's argument, and fills the rest of the `message` results.
void shim_thread_open_argument(void) {
  open_value(pt_self);
  pt_results *out = pt_out();
  out->message.routine = pt_self->routine->id;
  out->message.routine_serial = (double)pt_self->routine->serial;
  out->message.was_idle = pt_self->found_idle_environment;
}

// Ends the calling thread's work, with the outgoing message as its result.
void shim_thread_settle(int end) {
  pt_message *result = pt_message_take_outgoing();
  if (HAVE_FUTEX) pt_self->cpu_time = pt_now(CLOCK_THREAD_CPUTIME_ID);
  if (pt_self->terminated) {
    pt_message_free(result);
    return;
  }
  pt_message_weaken(result, pt_self->object);
  pt_message_free(pt_self->value);
  pt_self->value = result;
  pt_self->end = (pt_end)end;
  pt_self->settled = true;
}

// Takes the outgoing message as the cause.
void shim_thread_set_cause(int id) {
  pt_thread *thread = pt_thread_of(id);
  pt_message *cause = pt_message_take_outgoing();
  pt_message_free(thread ? atomic_exchange(&thread->cause, cause) : cause);
}

// Opens the result of a thread that the caller has joined, or else the cause. Gives how it ended.
int shim_thread_open_result(int id) {
  pt_thread *thread = pt_thread_of(id);
  if (!thread || !thread->pool) return PT_END_STOPPED;
  if (thread->settled) {
    open_value(thread);
  } else {
    pt_message_open(atomic_exchange(&thread->cause, NULL));
  }
  return (int)thread->end;
}

// Gives how the thread ended, if it has. Out: how many threads had ended before it.
int shim_thread_outcome(int id) {
  pt_thread *thread = pt_thread_of(id);
  if (!thread || !thread->finished) return PT_END_NOT_YET;
  return pt_give((int)thread->end, (double)thread->end_order);
}
