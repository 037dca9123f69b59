// Mapping and unmapping regions. A region is a named file that processes map in order to
// share objects and bytes. docs/region-format.md has the layout.
//
// The protocol uses file locks, because the kernel releases those when a process is killed.
//   DIRECTORY_BYTE  It is locked exclusively to attach, to add a name, or to initialise an object.
//   ATTACHED_BYTE   Every process that has the region mapped holds a shared lock on it.
//   PROBE_BYTE      It is locked for a moment, under DIRECTORY_BYTE, to test the file system.
// A process that attaches first tries for an exclusive lock on ATTACHED_BYTE. Success proves that
// it is alone, so it repairs what earlier users left behind (pt_region_recover). Nobody can attach
// meanwhile, since it holds DIRECTORY_BYTE.
//
// A process maps each file once, and `regions` lists the mappings. It also marks the region's name
// in the folder (folder.h), so that others can tell which file is in use under that name.
#include "objects/environment.h"
#include "objects/message.h"
#include "region/directory.h"
#include "region/file.h"
#include "waiting/deadline.h"

#if PT_HAS_REGIONS
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { DIRECTORY_BYTE = 0, ATTACHED_BYTE = 1, PROBE_BYTE = 2 };
// The first three are offsets in the header.
enum { NAMESPACE_AT = 96, BOOT_AT = 104, NAME_AT = 128, LOCK_PATIENCE_MS = 10000 };

// A file lock does not exclude this process's own threads, which share the open file, so a mutex
// does.
static pthread_mutex_t directory_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t list_lock = PTHREAD_MUTEX_INITIALIZER;
static pt_region *regions;

static int try_lock_directory(void *descriptor) {
  if (pthread_mutex_trylock(&directory_lock)) return EBUSY;
  int file = *(int *)descriptor;
  int status = file < 0 ? 0 : pt_file_lock(file, F_WRLCK, DIRECTORY_BYTE, 1);
  if (status) pthread_mutex_unlock(&directory_lock);
  return status;
}

static int poll_directory(void *descriptor, clockid_t clock, const struct timespec *at) {
  return pt_poll(try_lock_directory, descriptor, clock, at);
}

static int lock_directory(int *descriptor) {
  pt_deadline deadline = pt_deadline_after(LOCK_PATIENCE_MS);
  return pt_wait_in_slices(poll_directory, descriptor, &deadline);
}

static int unlock_directory(int descriptor, int status) {
  if (descriptor >= 0) pt_file_lock(descriptor, F_UNLCK, DIRECTORY_BYTE, 1);
  pthread_mutex_unlock(&directory_lock);
  return status;
}

static int lock_region(pt_object *region) {
  return lock_directory(&((pt_region *)region->detail)->descriptor);
}

// The region of a named mutex has nothing left to change once that mutex is initialised.
static bool is_final(const pt_region *region) {
  const pt_object *only = region->capacity == 1 && !region->size ? region->placed[0] : NULL;
  return only && only->kind == PT_KIND_LOCK && only->state->ready &&
         !(only->state->mutex_options & PT_LOCK_READABLE);
}

static bool is_probe_locked(int descriptor) {
  return pt_file_find_lock(descriptor, PROBE_BYTE, 1, &(struct flock){0}) > 0;
}

// Opens the file again, and sees whether a lock taken through that lasts just as long as a mapping.
static bool probe_mapping(int descriptor) {
  char path[32];
  snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
  int again = open(path, O_RDWR | O_CLOEXEC);
  if (again < 0) return false;
  void *page = mmap(NULL, 1, PROT_READ, MAP_SHARED, again, 0);
  if (page != MAP_FAILED) pt_file_lock(again, F_RDLCK, PROBE_BYTE, 1);
  close(again);
  if (page == MAP_FAILED) return false;
  bool outlasted_descriptor = is_probe_locked(descriptor);
  munmap(page, 1);
  return outlasted_descriptor && !is_probe_locked(descriptor);
}

// Whether a mapping keeps the file's locks once its descriptor is closed. On overlayfs it does not,
// since it holds the file of the layer beneath. Call with the directory locked.
static bool mapping_keeps_locks(const pt_region *region) {
  static const pt_folder *proven;
  if (region->has_marks && region->folder == proven) return true;
  // A child that another thread forks shares the descriptor until its exec, which can make one
  // probe pass wrongly. So three must pass.
  for (int pass = 0; pass < 3; pass++) {
    if (!probe_mapping(region->descriptor)) return false;
  }
  if (region->has_marks) proven = region->folder;
  return true;
}

// Programs drop named mutexes faster than they are garbage-collected, so such a region closes its
// descriptor, provided that it keeps its lock on ATTACHED_BYTE.
static int unlock_region(pt_object *object, int status) {
  pt_region *region = object->detail;
  int descriptor = region->descriptor;
  bool closes = descriptor >= 0 && is_final(region) && mapping_keeps_locks(region);
  if (closes) region->descriptor = -1;
  unlock_directory(descriptor, status);
  if (closes) close(descriptor);
  return status;
}

// A region stays mapped while this process holds one of its locks, or the kernel could not free
// that lock when the process dies.
static bool holds_a_lock(pt_object *object) {
  pt_region *region = object->detail;
  for (int index = 0; index < region->capacity; index++) {
    pt_object *placed = region->placed[index];
    if (placed && pt_identity_process(placed->state->owner) == getpid()) return true;
  }
  return false;
}

// Call with list_lock held. The mark stays if another region has it too, which happens when a file
// is mapped again while its last mapping is being reclaimed.
static void drop_name_mark(pt_region *region) {
  int64_t mark = region->name_mark;
  region->name_mark = 0;
  region->joined = false;
  if (!mark) return;
  for (const pt_region *other = regions; other; other = other->next) {
    if (other->name_mark == mark && other->folder == region->folder) return;
  }
  pt_folder_unmark(region->folder, mark);
}

static void reclaim(pt_object *object) {
  pt_region *region = object->detail;
  if (!region) return;
  pthread_mutex_lock(&list_lock);
  pt_region **link = &regions;
  while (*link && *link != region) link = &(*link)->next;
  if (*link) *link = region->next;
  drop_name_mark(region);
  pthread_mutex_unlock(&list_lock);
  for (int index = 0; index < region->capacity; index++) {
    pt_object *placed = region->placed[index];
    if (placed && placed->ops->reclaim) placed->ops->reclaim(placed);
    if (placed) pt_free_slot(placed);
  }
  if (region->base != MAP_FAILED) {
    munmap(region->base, region->data_at + region->size);
    pt_count_kept_bytes(-(int64_t)region->size);
  }
  if (region->descriptor >= 0) close(region->descriptor);
  free(region);
}

const pt_kind_ops pt_REGION_ops = {
    .in_use = holds_a_lock, .reclaim = reclaim, .lock = lock_region, .unlock = unlock_region};

// Identifies the boot in which the region was last used. The header's checksum does not cover it,
// so the complement keeps damage from being taken for a restart.
typedef struct {
  uint32_t hash, complement;
} boot_record;

static bool is_known(boot_record boot) { return boot.hash == ~boot.complement; }

// Call with directory_lock held.
static boot_record this_boot(void) {
  static boot_record boot;
  int file = is_known(boot) ? -1 : open("/proc/sys/kernel/random/boot_id", O_RDONLY | O_CLOEXEC);
  if (file < 0) return boot;
  char id[36];
  if (read(file, id, sizeof id) == sizeof id) {
    boot.hash = pt_checksum(id, sizeof id);
    boot.complement = ~boot.hash;
  }
  close(file);
  return boot;
}

// The 0.2 release closes a named mutex's descriptor on every file system. Where that drops its lock
// on ATTACHED_BYTE, only its mark on the name shows that it is attached.
static bool has_lockless_user(const pt_region *region, double key) {
  int64_t mark = pt_name_mark(key, (int)(region->inode % (1 << PT_TAG_BITS)));
  return region->folder && pt_folder_is_marked(region->folder, mark, 1) &&
         !mapping_keeps_locks(region);
}

// Every version of the library joins with the directory locked, so a process that finds itself
// alone stays alone. All users must share a PID namespace, because a robust mutex names its owner
// by thread id.
static int join(pt_region *region, double key) {
  struct stat own;
  if (stat("/proc/self/ns/pid", &own)) return errno;
  uint64_t *pid_namespace = (uint64_t *)(region->base + NAMESPACE_AT);
  boot_record *recorded = (boot_record *)(region->base + BOOT_AT), boot = this_boot();
  int status = pt_file_lock(region->descriptor, F_WRLCK, ATTACHED_BYTE, 1);
  if (!status && *pid_namespace && has_lockless_user(region, key)) status = EBUSY;
  if (status && (status != EBUSY || *pid_namespace != own.st_ino)) return status;
  if (!status) {
    pt_region_recover(region, is_known(boot) && is_known(*recorded) && recorded->hash != boot.hash);
    *pid_namespace = own.st_ino;
  }
  // The boot is recorded last, so that a recovery that is killed is done again. It is recorded even
  // when others are attached, since they may run a version that records nothing.
  atomic_thread_fence(memory_order_seq_cst);
  if (is_known(boot)) *recorded = boot;
  return pt_file_lock(region->descriptor, F_RDLCK, ATTACHED_BYTE, 1);
}

static pt_object *find_mapped(const struct stat *file) {
  pthread_mutex_lock(&list_lock);
  pt_region *region = regions;
  while (region && !(region->device == file->st_dev && region->inode == file->st_ino &&
                     pt_try_retain(region->object))) {
    region = region->next;
  }
  pthread_mutex_unlock(&list_lock);
  return region ? region->object : NULL;
}

static int map(pt_region *region, int descriptor, const struct stat *file, double key) {
  size_t length = region->data_at + region->size;
  region->base = MAP_FAILED;
  region->descriptor = fcntl(descriptor, F_DUPFD_CLOEXEC, 3);
  if (region->descriptor < 0) return errno;
  int status =
      file->st_blocks * 512 < file->st_size ? pt_file_reserve(descriptor, (double)length) : 0;
  if (status) return status;
  region->base = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
  if (region->base == MAP_FAILED) return errno;
  pt_count_kept_bytes((int64_t)region->size);
  if ((status = join(region, key))) {
    pt_file_lock(descriptor, F_UNLCK, ATTACHED_BYTE, 1);  // before the next joiner is let in
    return status;
  }
  region->object->state->ready = true;
  pthread_mutex_lock(&list_lock);
  region->next = regions;
  regions = region;
  pthread_mutex_unlock(&list_lock);
  return 0;
}

static int attach(int descriptor, const struct stat *file, const pt_region *shape, double key,
                  pt_object **out) {
  if ((*out = find_mapped(file))) return 0;
  if (!(*out = pt_allocate(PT_KIND_REGION, &pt_REGION_ops))) return ENOMEM;
  pt_region *region = calloc(1, sizeof *region + (size_t)shape->capacity * sizeof(pt_object *));
  if (!region) return ENOMEM;
  *region = *shape;
  region->object = *out;
  (*out)->detail = region;
  return map(region, descriptor, file, key);
}

// Maps the file unless this process already has, and leaves the region's id in `value`. The scratch
// area holds the folder's path, and `key` is the name's. The caller still has to close its
// descriptor.
int shim_region_attach(int descriptor, int directory_at, int capacity, double data_at, double size,
                       double key) {
  struct stat file;
  if (fstat(descriptor, &file)) return errno;
  double objects_end = directory_at + (double)capacity * (PT_ENTRY_SIZE + sizeof(pt_state));
  if (directory_at < NAME_AT || directory_at % 64 || capacity < 1 || objects_end > data_at ||
      size < 0 || data_at + size != (double)file.st_size) {
    return PT_OWN_ANSWER(EINVAL);
  }
  pt_region shape = {.device = file.st_dev,
                     .inode = file.st_ino,
                     .user = file.st_uid,
                     .directory_at = (size_t)directory_at,
                     .capacity = capacity,
                     .data_at = (size_t)data_at,
                     .size = (size_t)size};
  int status = pt_folder_join(pt_bytes(), &shape.folder);
  if (status || (status = lock_directory(&descriptor))) return status;
  shape.has_marks = shape.folder && pt_folder_is_home_of(shape.folder, descriptor);
  pt_object *object = NULL;
  status = unlock_directory(descriptor, attach(descriptor, &file, &shape, key, &object));
  if (status && object) pt_release(object);
  int id = status ? 0 : pt_hand_over(object);
  return pt_give(status ? status : id ? 0 : ENOMEM, id);
}

// Marks the region's name as in use. After 0, the caller must call shim_region_settle.
int shim_region_mark(int id, double key, int tag) {
  pt_region *region = pt_region_of(id);
  if (!region) return PT_OWN_ANSWER(EINVAL);
  pthread_mutex_lock(&list_lock);
  int status = 0;
  if (region->folder && !region->name_mark) {
    status = pt_folder_mark(region->folder, pt_name_mark(key, tag));
    if (!status) region->name_mark = pt_name_mark(key, tag);
  }
  if (!status) region->claims++;
  pthread_mutex_unlock(&list_lock);
  return status;
}

// Ends the check that shim_region_mark began. If any such check has passed, the mark stays until
// the region is unmapped or unlinked.
void shim_region_settle(int id, bool joined) {
  pt_region *region = pt_region_of(id);
  if (!region) return;
  pthread_mutex_lock(&list_lock);
  if (joined && region->name_mark) region->joined = true;
  if (--region->claims == 0 && !region->joined) drop_name_mark(region);
  pthread_mutex_unlock(&list_lock);
}

// The scratch area holds the folder's path.
void shim_region_unmark(double key, int tag) {
  pt_folder *folder;
  if (pt_folder_join(pt_bytes(), &folder)) return;
  int64_t mark = pt_name_mark(key, tag);
  pthread_mutex_lock(&list_lock);
  for (pt_region *region = regions; region; region = region->next) {
    if (region->name_mark == mark && region->folder == folder) drop_name_mark(region);
  }
  pthread_mutex_unlock(&list_lock);
}

// The scratch area holds the folder's path. Gives the id of this process's region with that mark,
// with a reference for the caller, or 0.
int shim_region_rejoin(double key, int tag) {
  pt_folder *folder;
  if (pt_folder_join(pt_bytes(), &folder)) return 0;
  int64_t mark = pt_name_mark(key, tag);
  pthread_mutex_lock(&list_lock);
  pt_region *region = regions;
  while (region && !(region->name_mark == mark && region->folder == folder && region->joined &&
                     pt_try_retain(region->object))) {
    region = region->next;
  }
  pthread_mutex_unlock(&list_lock);
  return region ? pt_hand_over(region->object) : 0;
}

// The scratch area holds the path of a name. If it still leads to the region of this object, which
// has its size and its owner still, gives the object's id with a reference for the caller.
// Otherwise 0.
int shim_region_reopen(int id) {
  pt_object *object = pt_find_any(id);
  const pt_region *region = object && object->parent ? object->parent->detail : NULL;
  struct stat file;
  bool is_same = region && !lstat(pt_bytes(), &file) && file.st_dev == region->device &&
                 file.st_ino == region->inode && file.st_uid == region->user &&
                 (size_t)file.st_size == region->data_at + region->size;
  return is_same && pt_try_retain(object) ? pt_hand_over(object) : 0;
}

#else
int shim_region_reopen(PT_UNUSED int id) { return 0; }
int shim_region_mark(PT_UNUSED int id, PT_UNUSED double key, PT_UNUSED int tag) { return ENOSYS; }
void shim_region_settle(PT_UNUSED int id, PT_UNUSED bool joined) {}
void shim_region_unmark(PT_UNUSED double key, PT_UNUSED int tag) {}
int shim_region_rejoin(PT_UNUSED double key, PT_UNUSED int tag) { return 0; }

const pt_kind_ops pt_REGION_ops = {0};
int shim_region_attach(PT_UNUSED int descriptor, PT_UNUSED int directory_at, PT_UNUSED int capacity,
                       PT_UNUSED double data_at, PT_UNUSED double size, PT_UNUSED double key) {
  return ENOSYS;
}
#endif
