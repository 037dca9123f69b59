// Making a region's file. It gets its name only when it is complete, so neither a kill nor a power
// cut leaves a partial one, and only one of several creators succeeds.
//
// Until then the file has no name at all, where the system allows that. Elsewhere it is a draft,
// whose name has its process's key, so that wait_files.c can remove a killed creator's.
#include "objects/environment.h"
#include "region/file.h"
#include "region/region.h"

#if PT_HAS_REGIONS
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

typedef struct {
  const char *path, *folder, *header;
  int header_size, mode;
  double size;
} plan;

static int fill(int file, const plan *wanted) {
  int status = pt_file_reserve(file, wanted->size);
  if (status) return status;
  errno = EIO;
  bool failed =
      pwrite(file, wanted->header, (size_t)wanted->header_size, 0) != wanted->header_size ||
      fchmod(file, (mode_t)wanted->mode) || fdatasync(file);
  return failed ? errno : 0;
}

static int create_from_unnamed(const plan *wanted) {
  int file = open(wanted->folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
  if (file < 0) return errno;
  char unnamed[32];
  snprintf(unnamed, sizeof unnamed, "/proc/self/fd/%d", file);
  int status = fill(file, wanted);
  if (!status && linkat(AT_FDCWD, unnamed, AT_FDCWD, wanted->path, AT_SYMLINK_FOLLOW))
    status = errno;
  close(file);
  return status;
}

// Renaming is preferred to linking, which gives the file two names for a moment. A process that
// opened it then could not use marks: see pt_folder_is_home_of.
static int publish(const char *draft, const char *path) {
  enum { NO_REPLACE = 1 };  // musl has neither this nor renameat2
  if (syscall(SYS_renameat2, AT_FDCWD, draft, AT_FDCWD, path, NO_REPLACE) == 0) return 0;
  if (errno != EEXIST && linkat(AT_FDCWD, draft, AT_FDCWD, path, 0) == 0) {
    unlink(draft);
    return 0;
  }
  if (errno == ENOENT) return EEXIST;  // a cleaner took the draft
  return errno == EPERM || errno == ENOSYS ? ENOTSUP : errno;
}

static int create_from_draft(const plan *wanted) {
  static _Atomic uint64_t drafts;
  pt_folder *marked;
  int status = pt_folder_join(wanted->folder, &marked);
  if (status) return status;
  char draft[PATH_MAX];
  if (snprintf(draft, sizeof draft, "%s" PT_DRAFT_FORMAT, wanted->folder,
               pt_identity_process_key(pt_self->identity), (uint64_t)++drafts) >= PATH_MAX) {
    return ENAMETOOLONG;
  }
  int file = open(draft, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0600);
  if (file < 0) return errno;
  status = fill(file, wanted);
  close(file);
  if (status || (status = publish(draft, wanted->path))) unlink(draft);
  return status;
}

// The scratch area holds the path, and the header at `header_at`. After EEXIST, the caller should
// look for the file, and call again if there is none.
int shim_region_create(int header_at, int header_size, double file_size, int mode) {
  const char *path = pt_bytes(), *slash = strrchr(path, '/');
  if (!slash) return EINVAL;
  char folder[PATH_MAX];
  snprintf(folder, sizeof folder, "%.*s", (int)(slash + 1 - path), path);
  plan wanted = {path, folder, pt_bytes() + header_at, header_size, mode, file_size};
  int status = create_from_unnamed(&wanted);
  // Kernels and sandboxes refuse that with many codes. Any real obstacle stops the draft too.
  return !status || status == EEXIST || status == ENOSPC ? status : create_from_draft(&wanted);
}

#else
int shim_region_create(PT_UNUSED int header_at, PT_UNUSED int header_size,
                       PT_UNUSED double file_size, PT_UNUSED int mode) {
  return ENOSYS;
}
#endif
