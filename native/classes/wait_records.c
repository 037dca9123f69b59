// Keeps the record that a thread publishes while it waits for long: see src/deadlock/record.ts.
// A record is a line of text that only JavaScript reads. A thread has at most one, and it is
// withdrawn before the thread's locks are released, however the thread ends.
#include <stdlib.h>

#include "base/time.h"
#include "objects/blob.h"
#include "objects/environment.h"
#include "region/process.h"
#include "region/wait_files.h"

typedef struct record {
  struct record *next;
  pt_thread *thread;
  pt_object *text;
  uint64_t serial;
} record;

static pthread_mutex_t records_lock = PTHREAD_MUTEX_INITIALIZER;
static record *records;
static uint64_t changes;

// Puts `added`, which may be NULL, in the place of the thread's record. The new file is written
// before the old one is removed, so a reader never finds the old one alone once this has returned.
static void replace(pt_thread *thread, record *added) {
  pthread_mutex_lock(&records_lock);
  record **link = &records;
  while (*link && (*link)->thread != thread) link = &(*link)->next;
  record *old = *link;
  if (old) *link = old->next;
  changes++;
  if (added) {
    added->serial = changes;
    added->next = records;
    records = added;
  }
  pthread_mutex_unlock(&records_lock);
  if (added) pt_wait_file_write(added->serial, added->text->detail, added->text->state->blob_size);
  if (!old) return;
  pt_wait_file_remove(old->serial);
  pt_release(old->text);
  free(old);
}

static void withdraw(pt_thread *thread) {
  thread->withdraw_wait_record = NULL;
  replace(thread, NULL);
}

// process.exit() tears down no environment on the main thread.
static void remove_files(void) {
  pthread_mutex_lock(&records_lock);
  for (record *each = records; each; each = each->next) pt_wait_file_remove(each->serial);
  pthread_mutex_unlock(&records_lock);
}

static void remove_files_at_exit(void) {
  if (PT_HAS_REGIONS) atexit(remove_files);
}

// Makes the blob the calling thread's record. With 0, the thread has none.
int shim_wait_record_publish(int blob) {
  static pthread_once_t registered = PTHREAD_ONCE_INIT;
  pthread_once(&registered, remove_files_at_exit);
  pt_object *text = pt_find(blob, PT_KIND_BLOB);
  record *added = text ? malloc(sizeof *added) : NULL;
  if (!added) {
    if (pt_self->withdraw_wait_record) withdraw(pt_self);
    return text ? ENOMEM : 0;
  }
  pt_retain(text);
  *added = (record){.thread = pt_self, .text = text};
  pt_self->withdraw_wait_record = withdraw;
  replace(pt_self, added);
  return 0;
}

// A number that changes when any record does, in this process or another.
int shim_wait_records_digest(void) {
  pthread_mutex_lock(&records_lock);
  uint32_t own = (uint32_t)changes;
  pthread_mutex_unlock(&records_lock);
  return (int)(own + pt_wait_files_digest());
}

static void write_all(FILE *out) {
  pthread_mutex_lock(&records_lock);
  for (record *each = records; each; each = each->next) {
    fwrite(each->text->detail, 1, each->text->state->blob_size, out);
    fputc('\n', out);
  }
  pthread_mutex_unlock(&records_lock);
  pt_wait_files_read(out);
}

static void write_folder(FILE *out) { pt_wait_files_inspect(pt_bytes(), out); }

static int blob_of(void (*write)(FILE *)) {
  char *text = NULL;
  size_t size = 0;
  FILE *out = open_memstream(&text, &size);
  if (!out) return 0;
  write(out);
  fclose(out);
  return pt_hand_over(pt_blob_adopt(text, size));
}

// Gives a blob with the record of every waiting thread that this process can see, or 0.
int shim_wait_records_read(void) { return blob_of(write_all); }
// The same for the folder whose path is in the scratch area, for a process that only looks.
int shim_wait_records_inspect(void) { return blob_of(write_folder); }

// Fills the `waiter` results for the calling thread, and puts its name in the scratch area.
void shim_wait_record_describe_self(void) {
  pt_results *out = pt_out();
  out->waiter.process_key = (double)pt_identity_process_key(pt_self->identity);
  out->waiter.kernel_id = HAVE_FUTEX ? pt_self->kernel_id : 0;
  out->waiter.name_size = pt_task_name(pt_self->kernel_id, pt_bytes(), 64);
  out->waiter.now = pt_now(CLOCK_MONOTONIC);
  out->waiter.since = (double)pt_self->waiting_since / 1e3;
}
