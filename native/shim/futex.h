// Sleeping on a word of memory.
#ifndef PT_FUTEX_H
#define PT_FUTEX_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

// Sleeps while *word is `seen`, for at most `ms`, which may be infinite. May return early.
void pt_futex_wait(_Atomic uint32_t *word, uint32_t seen, double ms, bool between_processes);
void pt_futex_wake(_Atomic uint32_t *word, int count, bool between_processes);

#endif
