#include "region/folder.h"

#include "objects/environment.h"
#include "region/file.h"

enum { NO_MARK = -1, CANNOT_TELL = -2 };

#if PT_HAS_REGIONS
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

struct pt_folder {
  pt_folder *next;
  dev_t device;
  ino_t inode;
  int marker, prober;  // two open files, since one never sees its own locks
};

static pthread_mutex_t list_lock = PTHREAD_MUTEX_INITIALIZER;
static pt_folder *folders;

static int open_and_mark(pt_folder *folder, const char *path) {
  enum { FLAGS = O_RDONLY | O_DIRECTORY | O_CLOEXEC };
  struct stat found;
  if ((folder->marker = open(path, FLAGS)) < 0 ||
      (folder->prober = openat(folder->marker, ".", FLAGS)) < 0 || fstat(folder->marker, &found)) {
    return errno;
  }
  folder->device = found.st_dev;
  folder->inode = found.st_ino;
  return pt_file_lock(folder->marker, F_RDLCK, (int64_t)pt_identity_process_key(pt_self->identity),
                      1);
}

static int add(const char *path, pt_folder **out) {
  pt_folder *folder = malloc(sizeof *folder);
  if (!folder) return ENOMEM;
  *folder = (pt_folder){.next = folders, .marker = -1, .prober = -1};
  int status = open_and_mark(folder, path);
  if (!status) {
    *out = folders = folder;
    return 0;
  }
  if (folder->marker >= 0) close(folder->marker);
  if (folder->prober >= 0) close(folder->prober);
  free(folder);
  // A shortage is temporary, so it is reported rather than leaving the region without marks for
  // good.
  return status == EMFILE || status == ENFILE || status == ENOMEM ? status : 0;
}

int pt_folder_join(const char *path, pt_folder **out) {
  struct stat found;
  *out = NULL;
  if (stat(path, &found)) return 0;
  pthread_mutex_lock(&list_lock);
  pt_folder *folder = folders;
  while (folder && !(folder->device == found.st_dev && folder->inode == found.st_ino))
    folder = folder->next;
  int status = (*out = folder) ? 0 : add(path, out);
  pthread_mutex_unlock(&list_lock);
  return status;
}

pt_folder *pt_folder_next(const pt_folder *folder) {
  if (folder) return folder->next;
  pthread_mutex_lock(&list_lock);
  pt_folder *latest = folders;
  pthread_mutex_unlock(&list_lock);
  return latest;
}

int pt_folder_descriptor(const pt_folder *folder) { return folder->prober; }

// A file may be mounted by itself, as into a container. Its device is only a hint of that, for
// kernels that do not say: on overlayfs, a file's device can differ from its folder's.
static bool is_mounted_alone(const pt_folder *folder, PT_UNUSED int descriptor, dev_t device) {
#ifdef STATX_ATTR_MOUNT_ROOT
  struct statx file;
  if (statx(descriptor, "", AT_EMPTY_PATH, 0, &file) == 0 &&
      (file.stx_attributes_mask & STATX_ATTR_MOUNT_ROOT)) {
    return file.stx_attributes & STATX_ATTR_MOUNT_ROOT;
  }
#else
#endif
  return device != folder->device;
}

bool pt_folder_is_home_of(const pt_folder *folder, int descriptor) {
  struct stat file;
  return fstat(descriptor, &file) == 0 && file.st_nlink <= 1 &&
         !is_mounted_alone(folder, descriptor, file.st_dev);
}

bool pt_folder_is_marked(const pt_folder *folder, int64_t at, int64_t count) {
  return pt_file_find_lock(folder->prober, at, count, &(struct flock){0}) != 0;
}

int pt_folder_mark(const pt_folder *folder, int64_t at) {
  return pt_file_lock(folder->marker, F_RDLCK, at, 1);
}
void pt_folder_unmark(const pt_folder *folder, int64_t at) {
  pt_file_lock(folder->marker, F_UNLCK, at, 1);
}

// The scratch area holds the folder's path. Gives the lowest tag, from `from` on, that any process
// has marked for this key.
int shim_region_next_mark(double key, int from) {
  pt_folder *folder;
  if (pt_folder_join(pt_bytes(), &folder) || !folder) return CANNOT_TELL;
  int64_t first = pt_name_mark(key, 0);
  int lowest = NO_MARK;
  // The kernel reports any one lock in a range, so the range shrinks until it has none.
  for (int end = 1 << PT_TAG_BITS; from >= 0 && from < end; end = lowest) {
    struct flock range;
    int answer = pt_file_find_lock(folder->prober, first + from, end - from, &range);
    if (answer < 0) return CANNOT_TELL;
    if (!answer) break;
    // Adjacent marks merge, but never to this length, so this lock is some other program's.
    if (range.l_len == 0 || range.l_len >= 1 << PT_TAG_BITS) return CANNOT_TELL;
    lowest = range.l_start - first > from ? (int)(range.l_start - first) : from;
  }
  return lowest;
}

#else
bool pt_folder_is_marked(PT_UNUSED const pt_folder *folder, PT_UNUSED int64_t at,
                         PT_UNUSED int64_t count) {
  return true;
}

int shim_region_next_mark(PT_UNUSED double key, PT_UNUSED int from) { return CANNOT_TELL; }
#endif
