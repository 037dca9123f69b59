// Gives back everything that an environment had, however it ended.
#include <stdlib.h>

#include "runtime/handles.h"
#include "runtime/message.h"
#include "runtime/pool.h"

void pt_environment_close(pt_environment *environment) {
  if (environment->creating) pt_thread_abandon(environment->creating);
  pt_message_free(environment->outgoing);
  pt_message_free(environment->incoming);
  pt_isolated_leave_pthread(environment);
  if (environment->kept_pool) pt_pool_close(environment->kept_pool);
  if (environment->pool) {
    pt_environment_withdraw(environment);
    pt_pool_set_draining(environment, false);
    pt_release(environment->pool);
  }
  if (environment->node_thread) pt_thread_retire_node_thread(environment->node_thread);
  pt_handles_end_waits(environment);
  pt_stakes_free(&environment->stakes);
  free(environment);
}
