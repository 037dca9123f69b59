#include "runtime/message.h"

#include <stdlib.h>

#include "runtime/environment.h"

// The memory that all messages and regions keep. Each environment reports its messages in steps, so
// that small ones do not make threads contend for the total.
static _Atomic int64_t bytes_kept;
enum { REPORTING_STEP = 256 << 10 };

void pt_count_kept_bytes(int64_t change) { bytes_kept += change; }

void pt_message_report_bytes(pt_environment *environment) {
  bytes_kept += environment->unreported_bytes;
  environment->unreported_bytes = 0;
}

void pt_message_weigh(pt_message *message, int64_t bytes) {
  pt_environment *environment = pt_self ? pt_self->environment : NULL;
  message->weight += bytes;
  if (!environment) {
    bytes_kept += bytes;
  } else if (llabs(environment->unreported_bytes += bytes) >= REPORTING_STEP) {
    pt_message_report_bytes(environment);
  }
}

double shim_bytes_kept(void) { return (double)bytes_kept; }

void pt_release_object(void *object) { pt_release(object); }
void pt_release_nothing(PT_UNUSED void *object) {}

static void free_one(pt_message *message) {
  for (int index = 0; index < message->attachment_count; index++)
    message->attachments[index].release(message->attachments[index].item);
  pt_message_weigh(message, -message->weight);
  free(message->attachments);
  free(message);
}

// An attachment can be a channel with messages of its own, to any depth, so this must not recurse.
void pt_message_free(pt_message *message) {
  static _Thread_local pt_message *unfreed;
  static _Thread_local bool is_freeing;
  for (pt_message *next; message; message = next) {
    next = message->next;
    message->next = unfreed;
    unfreed = message;
  }
  if (is_freeing) return;
  is_freeing = true;
  while ((message = unfreed)) {
    unfreed = message->next;
    free_one(message);
  }
  is_freeing = false;
}

void pt_message_weaken(pt_message *message, pt_object *holder) {
  for (int index = 0; message && index < message->attachment_count; index++) {
    if (message->attachments[index].item != holder) continue;
    message->attachments[index].release = pt_release_nothing;
    pt_release(holder);
  }
}
