#include "region/file.h"

#include "api/api.h"

#if PT_HAS_REGIONS

int pt_file_lock(int descriptor, short type, int64_t start, int64_t length) {
  struct flock range = {.l_type = type, .l_whence = SEEK_SET, .l_start = start, .l_len = length};
  if (fcntl(descriptor, F_OFD_SETLK, &range) == 0) return 0;
  return errno == EAGAIN || errno == EACCES ? EBUSY : errno;
}

int pt_file_find_lock(int descriptor, int64_t start, int64_t length, struct flock *found) {
  *found =
      (struct flock){.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = start, .l_len = length};
  return fcntl(descriptor, F_OFD_GETLK, found) ? -1 : found->l_type != F_UNLCK;
}

int pt_file_reserve(int descriptor, double size) {
  int status;
  do status = posix_fallocate(descriptor, 0, (off_t)size);
  while (status == EINTR);
  return status;
}

#else
int pt_file_lock(PT_UNUSED int descriptor, PT_UNUSED short type, PT_UNUSED int64_t start,
                 PT_UNUSED int64_t length) {
  return ENOSYS;
}

int pt_file_find_lock(PT_UNUSED int descriptor, PT_UNUSED int64_t start, PT_UNUSED int64_t length,
                      PT_UNUSED struct flock *found) {
  return 0;
}
#endif
