// Stopping a thread wherever it is.
//
// Only stopping its Worker ends JavaScript that is running, and only the pool's supervisor can do
// that. So the caller marks the thread as terminated, retires its environment, and lists it for the
// supervisor. Retiring comes first, under the pool's lock, so that the Worker which is stopped can
// never be running another thread by then.
//
// The mark takes effect at once: the thread's waits end, and its result is dropped even if it
// finishes before its Worker is stopped. Code that takes a value, a signal or a semaphore's unit
// checks the mark after finding one, and leaves it if the mark is set. So a terminated thread
// consumes nothing that was sent after terminate() returned.
#include "objects/environment.h"
#include "threads/create.h"
#include "threads/pool.h"
#include "waiting/event.h"

// Call with the pool's lock held. Says whether the thread was in the queue.
static bool leave_queue(pt_pool *pool, pt_thread *thread) {
  pt_thread *previous = NULL, **link = &pool->first_queued;
  for (; *link && *link != thread; link = &previous->next) previous = *link;
  if (!*link) return false;
  *link = thread->next;
  if (pool->last_queued == thread) pool->last_queued = previous;
  pool->queued--;
  return true;
}

int shim_thread_terminate(int id) {
  pt_thread *thread = pt_thread_of(id);
  if (thread && !thread->can_be_terminated) return PT_OWN_ANSWER(ENOTSUP);
  if (!thread || thread->finished || atomic_exchange(&thread->terminated, true)) return 0;

  pt_pool *pool = pt_lock_pool(thread->pool);
  bool was_queued = leave_queue(pool, thread);
  if (thread->assigned) {
    thread->assigned->retired = true;
    thread->worker = thread->assigned->worker;
  }
  if ((thread->assigned || thread->worker_options) && !pool->closed) {
    pt_retain(thread->object);
    thread->next_terminated = pool->terminated;
    pool->terminated = thread;
  }
  pthread_mutex_unlock(&pool->lock);

  if (was_queued) pt_thread_refuse(thread);
  pt_notify(thread->pool);
  pt_thread_interrupt(thread);
  return thread == pt_self ? PT_STOPPED : 0;
}

int shim_thread_is_terminated(void) { return pt_self->terminated; }
