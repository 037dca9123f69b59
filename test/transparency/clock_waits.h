// What the three clock waits have in common. Their files make the function a weak reference, which
// is null where the host lacks it.
#ifndef CLOCK_WAITS_H
#define CLOCK_WAITS_H

#include "lock_holder.h"

typedef struct {
  int (*take)(void);
  int (*give)(void);
  int (*wait)(clockid_t, struct timespec);
} clock_wait;

static inline int wait_behind_holder(clock_wait calls, int hold_ms, clockid_t clock, long long ms) {
  lock_holder holder;
  start_holder(&holder, calls.take, calls.give, hold_ms);
  int status = calls.wait(clock, after_ms(clock, ms));
  dismiss_holder(&holder);
  return status;
}

static inline void see_expiry(clock_wait calls) {
  see_status(wait_behind_holder(calls, UNTIL_DISMISSED, CLOCK_MONOTONIC, 20));
  see_status(wait_behind_holder(calls, UNTIL_DISMISSED, CLOCK_REALTIME, 20));
}

static inline void await_release(clock_wait calls) {
  int status = wait_behind_holder(calls, 50, CLOCK_MONOTONIC, THIRTY_DAYS_MS);
  if (status) conclude(name_of(status));
}

static inline void see_cpu_clock(clock_wait calls) {
  see_status(wait_behind_holder(calls, UNTIL_DISMISSED, CLOCK_PROCESS_CPUTIME_ID, 0));
}

#endif
