#include "base/backoff.h"

#include <sched.h>

#include "api/api.h"
#include "base/futex.h"
#include "base/time.h"

void pt_nap(double ms) {
  _Atomic uint32_t never_woken = 0;
  pt_futex_wait(&never_woken, 0, ms, PT_FUTEX_PRIVATE);
}

// Later rounds sleep, because a real-time thread that only yields never lets a thread of lower
// priority run.
void pt_back_off(int round) {
  if (round < 8) {
    sched_yield();
  } else {
    pt_nap(round < 64 ? PT_NAP_MS : 1);
  }
}

bool pt_linger(double *began, double ms) {
  if (!HAVE_FUTEX) return false;  // there, yielding frees no CPU
  double now = pt_now(CLOCK_MONOTONIC);
  if (!*began) *began = now;
  return now - *began < ms && sched_yield() == 0;
}
