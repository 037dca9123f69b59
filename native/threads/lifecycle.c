// The beginning and the end of an environment. However it ends, it gives back all that it had.
#include <stdlib.h>

#include "objects/environment.h"
#include "objects/handles.h"
#include "objects/message.h"
#include "threads/create.h"
#include "threads/exit.h"
#include "threads/isolated.h"
#include "threads/pool.h"
#include "threads/thread.h"

pt_environment *pt_environment_new(void *glue) {
  pt_environment *environment = calloc(1, sizeof *environment);
  if (environment) environment->glue = glue;
  return environment;
}

// Makes a record for the calling thread, which Node started.
static pt_thread *adopt_caller(pt_environment *environment) {
  pt_thread *thread = pt_exit_prepare() ? pt_thread_allocate() : NULL;
  if (!thread) return NULL;
  thread->environment = environment;
  thread->pthread = pthread_self();
  thread->created = true;
  thread->detached = true;  // Node joins it, so nobody else may
  pt_thread_identify(thread);
  return thread;
}

bool pt_environment_enter(pt_environment *environment) {
  if (!environment->node_thread) environment->node_thread = adopt_caller(environment);
  pt_self = environment->node_thread;
  return pt_self != NULL;
}

static void close_pool(pt_object *pool) {
  pt_pool_close(pool);
  for (pt_thread *thread; (thread = pt_pool_dequeue(pool));) pt_thread_refuse(thread);
  while (pt_isolated_end(pool, NULL, /*out_of_heap=*/false)) continue;
  pt_release(pool);
}

static void end_node_thread(pt_thread *thread) {
  pt_self = thread;
  shim_thread_release_locks();
  pt_self = NULL;
  pt_thread_publish_end(thread);
}

void pt_environment_close(pt_environment *environment) {
  if (environment->creating) pt_thread_abandon(environment->creating);
  pt_message_free(environment->outgoing);
  pt_message_free(environment->incoming);
  pt_isolated_leave_pthread(environment);
  if (environment->kept_pool) close_pool(environment->kept_pool);
  if (environment->pool) {
    pt_environment_withdraw(environment);
    pt_pool_set_draining(environment, false);
    pt_release(environment->pool);
  }
  if (environment->node_thread) end_node_thread(environment->node_thread);
  pt_handles_end_waits(environment);
  pt_stakes_free(&environment->stakes);
  free(environment);
}
