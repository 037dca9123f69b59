// Locking ranges of a file, and reserving its space. A lock belongs to the open file, which cannot
// find its own, and the kernel drops it when the process has gone.
#pragma once

#include <fcntl.h>
#include <stdint.h>

// `type` is F_RDLCK, F_WRLCK or F_UNLCK. Gives EBUSY rather than wait.
int pt_file_lock(int descriptor, short type, int64_t start, int64_t length);
// Finds any one lock in a range. Gives 1 if there is one, 0 if there is none, and -1 on failure.
int pt_file_find_lock(int descriptor, int64_t start, int64_t length, struct flock *found);

// Reserving the pages turns a later SIGBUS into ENOSPC now. It is defined only with PT_HAS_REGIONS.
int pt_file_reserve(int descriptor, double size);
