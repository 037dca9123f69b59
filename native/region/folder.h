// A mark is a read lock on one byte of the folder that holds regions. The byte's offset says either
// that a process is alive or that it has a name open. Read locks never conflict, so marking never
// waits, and any process can probe for a mark. The kernel drops a process's marks only when the
// whole process has ended, so a missing mark proves that it can do no more.
#pragma once

#include <stdbool.h>
#include <stdint.h>

// A folder stays open as long as the process lives.
typedef struct pt_folder pt_folder;

// Marks the folder with this process's key. A folder that cannot be marked gives status 0 and NULL.
int pt_folder_join(const char *path, pt_folder **);
// The folder that this process joined before this one, or with NULL its latest.
pt_folder *pt_folder_next(const pt_folder *);
int pt_folder_descriptor(const pt_folder *);
// Whether every process that opens this file does so through this folder.
bool pt_folder_is_home_of(const pt_folder *, int descriptor);
// Whether any of `count` offsets is marked, by this process or another. True if it cannot tell.
bool pt_folder_is_marked(const pt_folder *, int64_t at, int64_t count);
int pt_folder_mark(const pt_folder *, int64_t at);
void pt_folder_unmark(const pt_folder *, int64_t at);

// A name's mark is made of a key, from its digest, and a tag, from the inode of its file.
enum { PT_KEY_BITS = 42, PT_TAG_BITS = 20 };
static inline int64_t pt_name_mark(double key, int tag) {
  int64_t key_bits = (int64_t)key & ((INT64_C(1) << PT_KEY_BITS) - 1);
  return INT64_C(1) << 62 | key_bits << PT_TAG_BITS | (tag & ((1 << PT_TAG_BITS) - 1));
}
