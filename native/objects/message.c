#include "objects/message.h"

#include <stdlib.h>
#include <string.h>

#include "objects/environment.h"

// The memory that all messages and regions keep.
static _Atomic int64_t bytes_kept;

void pt_count_kept_bytes(int64_t change) { bytes_kept += change; }

// Adds a new message's bytes to the total. Small messages are summed on each thread and charged to
// the one that crosses LEAST_CHARGE, so that threads seldom contend for the total.
static void weigh(pt_message *message, int64_t bytes) {
  enum { LEAST_CHARGE = 64 << 10 };
  static _Thread_local int64_t uncharged;
  if ((uncharged += bytes) < LEAST_CHARGE) return;
  bytes_kept += message->weight = uncharged;
  uncharged = 0;
}

double shim_bytes_kept(void) { return (double)bytes_kept; }

// The release functions of an attached object, and of one that the message does not keep alive.
static void release_object(void *object) { pt_release(object); }
static void release_nothing(PT_UNUSED void *object) {}

pt_message *pt_message_new(uint32_t size) {
  pt_message *message = size > INT32_MAX ? NULL : malloc(sizeof *message + size);
  if (message) *message = (pt_message){.size = size};
  return message;
}

pt_message *pt_message_view(const pt_message *message) {
  pt_message *view = pt_message_new(message->size);
  if (!view) return NULL;
  memcpy(view->bytes, message->bytes, message->size);
  view->attachments = message->attachments;
  view->attachment_count = message->attachment_count;
  view->borrows = true;
  return view;
}

static void free_one(pt_message *message) {
  if (message->borrows) {
    free(message);
    return;
  }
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
    message->attachments[index].release = release_nothing;
    pt_release(holder);
  }
}

static void replace(pt_message **slot, pt_message *message) {
  pt_message *old = *slot;
  *slot = message;
  if (old) pt_message_free(old);
}

// Starts the outgoing message, with its first piece from the scratch area. `bytes_beside` is the
// size of the buffers that will travel with it.
int shim_message_begin(int size, double bytes_beside) {
  pt_message *message = pt_message_new((uint32_t)size);
  if (message) weigh(message, (int64_t)sizeof *message + size + (int64_t)bytes_beside);
  replace(&pt_self->environment->outgoing, message);
  shim_message_write(0);
  return message ? 0 : ENOMEM;
}

void shim_message_write(int offset) {
  pt_message *message = pt_self->environment->outgoing;
  size_t count = message ? pt_piece_at(message->size, offset) : 0;
  if (count) memcpy(message->bytes + offset, pt_bytes(), count);
}

int pt_message_attach(void *item, pt_release_function release) {
  pt_message *message = pt_self->environment->outgoing;
  int count = message ? message->attachment_count : 0;
  pt_attachment *list = message ? message->attachments : NULL;
  bool is_full = (count & (count - 1)) == 0;
  if (message && is_full) list = realloc(list, (size_t)(count ? 2 * count : 1) * sizeof *list);
  if (!list) {
    release(item);
    return ENOMEM;
  }
  message->attachments = list;
  list[message->attachment_count++] = (pt_attachment){item, release};
  return 0;
}

// A disposed handle is attached as NULL, so that later attachments keep their indexes.
int shim_message_attach(int id) {
  pt_object *object = pt_find_any(id);
  if (object) pt_retain(object);
  return pt_message_attach(object, object ? release_object : release_nothing);
}

pt_message *pt_message_take_outgoing(void) {
  pt_message *message = pt_self->environment->outgoing;
  pt_self->environment->outgoing = NULL;
  return message;
}

// The first piece is left in the scratch area. A message that has nothing more is freed at once.
void pt_message_open(pt_message *message) {
  pt_results *out = pt_out();
  out->message.size = message ? message->size : 0;
  out->message.attachments = message ? message->attachment_count : 0;
  replace(&pt_self->environment->incoming, message);
  shim_message_read(0);
  if (message && message->size <= PT_SCRATCH_BYTES && message->attachment_count == 0)
    replace(&pt_self->environment->incoming, NULL);
}

void shim_message_read(int offset) {
  pt_message *message = pt_self->environment->incoming;
  size_t count = message ? pt_piece_at(message->size, offset) : 0;
  if (count) memcpy(pt_bytes(), message->bytes + offset, count);
}

void *pt_message_attachment(int index, pt_release_function release) {
  pt_message *message = pt_self->environment->incoming;
  if (!message || index < 0 || index >= message->attachment_count) return NULL;
  return message->attachments[index].release == release ? message->attachments[index].item : NULL;
}

// Gives the id of an attached object, or 0. It stays valid until the message is dropped.
int shim_message_object(int index) {
  pt_object *object = pt_message_attachment(index, release_object);
  if (!object) object = pt_message_attachment(index, release_nothing);
  return object ? object->id : 0;
}

// Frees the messages that the calling environment is building and reading.
void shim_message_drop(void) {
  replace(&pt_self->environment->outgoing, NULL);
  replace(&pt_self->environment->incoming, NULL);
}
