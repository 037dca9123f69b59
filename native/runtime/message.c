#include "runtime/message.h"

#include <stdlib.h>

// The memory that all messages and regions keep.
static _Atomic int64_t bytes_kept;

void pt_count_kept_bytes(int64_t change) { bytes_kept += change; }

// One message in many is charged for the small ones before it, so that threads seldom contend for
// the total.
void pt_message_weigh(pt_message *message, int64_t bytes) {
  enum { LEAST_CHARGE = 64 << 10 };
  static _Thread_local int64_t uncharged;
  if ((uncharged += bytes) < LEAST_CHARGE) return;
  bytes_kept += message->weight = uncharged;
  uncharged = 0;
}

double shim_bytes_kept(void) { return (double)bytes_kept; }

void pt_release_object(void *object) { pt_release(object); }
void pt_release_nothing(PT_UNUSED void *object) {}

static void free_one(pt_message *message) {
  for (int index = 0; index < message->attachment_count; index++)
    message->attachments[index].release(message->attachments[index].item);
  if (message->weight) bytes_kept -= message->weight;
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
