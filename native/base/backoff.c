#include "base/backoff.h"

#include <sched.h>

#include "api/api.h"
#include "base/futex.h"
#include "base/time.h"

void pt_nap(double ms) {
  _Atomic uint32_t never_woken = 0;
  pt_futex_wait(&never_woken, 0, ms, PT_FUTEX_PRIVATE);
}

// Yielding is not enough for a real-time thread, which would starve the one that it waits for.
void pt_back_off(int round) {
  if (round < 8) {
    sched_yield();
  } else {
    pt_nap(round < 64 ? PT_NAP_MS : 1);
  }
}

bool pt_linger(double *began, double ms) {
  if (!HAVE_FUTEX) return false;  // without the kernel's yield, this would only take a core away
  double now = pt_now(CLOCK_MONOTONIC);
  if (!*began) *began = now;
  return now - *began < ms && sched_yield() == 0;
}
