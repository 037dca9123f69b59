// A message is one JavaScript value on its way between threads: bytes that only JavaScript can
// read, and attachments that the message keeps alive.
//
// It has one owner at a time. An environment builds it as `outgoing`, a thread's record or a
// channel takes it from there, and it ends as the reader's `incoming`. So it is freed wherever a
// thread is stopped.
#ifndef PT_MESSAGE_H
#define PT_MESSAGE_H

#include "api/glue.h"
#include "runtime/object.h"

typedef struct {
  void *item;
  pt_release_function release;
} pt_attachment;

typedef struct pt_message {
  struct pt_message *next;  // in whichever queue owns it
  pt_attachment *attachments;
  int attachment_count;
  uint32_t size;
  int64_t weight;  // its share of the bytes that all messages keep
  char bytes[];
} pt_message;

// The release functions of an attached object, and of one that the message does not keep alive.
void pt_release_object(void *);
void pt_release_nothing(void *);
// Frees the message, which may be NULL, and those that follow it.
void pt_message_free(pt_message *);
// Changes the total that the garbage collector is told of (references.ts).
void pt_count_kept_bytes(int64_t change);
// Counts the bytes that a new message keeps, in itself and elsewhere.
void pt_message_weigh(pt_message *, int64_t bytes);
// Stops the message from keeping its own holder alive.
void pt_message_weaken(pt_message *, pt_object *holder);

#endif
