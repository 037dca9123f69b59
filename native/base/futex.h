// Sleeping on a word of memory.
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

// Whether other processes use the word.
typedef enum { PT_FUTEX_PRIVATE, PT_FUTEX_SHARED } pt_futex_scope;

// Whether the calling thread may sleep. A web page's own thread may not.
#if defined(__wasm__)
bool pt_can_block(void);
#else
static inline bool pt_can_block(void) { return true; }
#endif

// Sleeps while *word is `seen`, for at most `ms`, which may be infinite. May return early.
void pt_futex_wait(_Atomic uint32_t *word, uint32_t seen, double ms, pt_futex_scope scope);
void pt_futex_wake(_Atomic uint32_t *word, int count, pt_futex_scope scope);

typedef struct {
  _Atomic uint32_t *word;
  uint32_t seen;
  pt_futex_scope scope;
} pt_futex_word;

// Sleeps on up to 128 words at once. Gives false, without waiting, if the kernel lacks futex_waitv,
// which came in Linux 5.16.
bool pt_futex_wait_any(const pt_futex_word *, int count, double ms);
