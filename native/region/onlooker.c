// What `inspect` asks the kernel about a region that it has not joined.
#include "objects/environment.h"
#include "region/file.h"

#if PT_HAS_REGIONS
#include <limits.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

// Counts the threads that sleep on the word at this offset of the file, or gives -1. A count in the
// file would go on including those that were killed. Moving the sleepers from a word to that same
// word wakes none of them, and gives their number.
int shim_onlooker_count_sleepers(int descriptor, int at) {
  enum { REQUEUE = 3 };
  if (at < 0) return -1;
  size_t page = (size_t)sysconf(_SC_PAGESIZE), in_page = (size_t)at % page;
  char *mapped = mmap(NULL, page, PROT_READ, MAP_SHARED, descriptor, at - (off_t)in_page);
  if (mapped == MAP_FAILED) return -1;
  long count = syscall(SYS_futex, mapped + in_page, REQUEUE, 0, (long)INT_MAX, mapped + in_page);
  munmap(mapped, page);
  return (int)count;
}

// Whether the process has surely no mark on the folder whose path is in the scratch area.
int shim_onlooker_has_gone(double process_key) {
  if (!(process_key >= 0 && process_key < 0x1p53)) return false;
  int folder = open(pt_bytes(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (folder < 0) return false;
  int found = pt_file_find_lock(folder, (int64_t)process_key, 1, &(struct flock){0});
  close(folder);
  return found == 0;
}

#else
int shim_onlooker_count_sleepers(PT_UNUSED int descriptor, PT_UNUSED int at) { return -1; }
int shim_onlooker_has_gone(PT_UNUSED double process_key) { return false; }
#endif
