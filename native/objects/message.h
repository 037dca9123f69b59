// A message is one JavaScript value on its way between threads: bytes that only JavaScript can
// read, and attachments that the message keeps alive.
//
// It has one owner at a time. An environment builds it as `outgoing`, a thread's record or a
// channel takes it from there, and it ends as the reader's `incoming`. So it is freed wherever a
// thread is stopped.
#pragma once

#include "api/glue.h"
#include "objects/object.h"

typedef struct {
  void *item;
  pt_release_function release;
} pt_attachment;

typedef struct pt_message {
  struct pt_message *next;  // in whichever queue owns it
  pt_attachment *attachments;
  int attachment_count;
  uint32_t size;
  uint32_t attempts;  // how often it has been claimed
  bool borrows;       // its attachments are another message's
  int64_t weight;     // its share of the bytes that all messages keep
  char bytes[];
} pt_message;

// Both give NULL when out of memory. A view has the message's bytes, and borrows its attachments.
pt_message *pt_message_new(uint32_t size);
pt_message *pt_message_view(const pt_message *);
// Frees the message, which may be NULL, and those that follow it.
void pt_message_free(pt_message *);
// Changes the total that the garbage collector is told of (references.ts).
void pt_count_kept_bytes(int64_t change);
// Drops the message's references to the object that will store it, which would form a cycle.
void pt_message_weaken(pt_message *, pt_object *holder);

// Takes the message that the calling environment has built, if any.
pt_message *pt_message_take_outgoing(void);
// Gives the calling environment a message to read. Out: its size and its number of attachments.
void pt_message_open(pt_message *);
