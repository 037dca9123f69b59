// Waits that can be interrupted.
//
// A thread that is blocked in the host cannot notice a termination or a cancel request. So a wait
// is cut into slices, each a timed call of the host, with a check for both in between. When the
// caller gave a timespec, the last slice passes it on unchanged, so that the host decides between
// success, ETIMEDOUT and EINVAL as it would in C.
#include "waiting/deadline.h"

#include <math.h>

#include "base/backoff.h"
#include "base/futex.h"
#include "objects/thread_record.h"

enum { HURRIED_SLICE_MS = 1, HURRY_MS = 250 };

// Node stops Workers one after another, and each could take a whole slice. So once one is seen to
// stop, all threads use short slices until this time.
static _Atomic int64_t hurry_until;

// Negative times are clamped to -1, because the host subtracts the present from them and could
// overflow.
pt_deadline pt_deadline_at(int clock, double seconds, double nanoseconds) {
  struct timespec at = {.tv_sec = pt_clamp_seconds(fmax(-1, seconds)),
                        .tv_nsec = (long)fmax(-2e9, fmin(2e9, nanoseconds))};
  return (pt_deadline){
      .forever = clock == PT_NO_CLOCK, .for_host = true, .clock = (clockid_t)clock, .at = at};
}

pt_deadline pt_deadline_after(double ms) {
  if (isinf(ms)) return (pt_deadline){.forever = true};
  return (pt_deadline){.clock = CLOCK_MONOTONIC,
                       .at = pt_timespec_of(pt_now(CLOCK_MONOTONIC) + ms)};
}

pt_deadline pt_deadline_with_patience(double ms, double patience) {
  pt_deadline deadline = pt_deadline_after(ms);
  if (!isinf(patience)) deadline.patience_ends = pt_now(CLOCK_MONOTONIC) + patience;
  return deadline;
}

// An invalid deadline counts as expired, so that it is passed to the host at once, which refuses
// it.
double pt_time_left(const pt_deadline *deadline) {
  if (deadline->forever) return INFINITY;
  if (deadline->clock != CLOCK_REALTIME && deadline->clock != CLOCK_MONOTONIC) return 0;
  if (deadline->at.tv_nsec < 0 || deadline->at.tv_nsec >= 1000000000) return 0;
  return fmax(0, pt_ms_of(deadline->at) - pt_now(deadline->clock));
}

double pt_patience_left(const pt_deadline *deadline) {
  return deadline->patience_ends ? fmax(0, deadline->patience_ends - pt_now(CLOCK_MONOTONIC))
                                 : INFINITY;
}

double pt_slice(void) {
  if (!pt_can_block()) return 0;
  int64_t until = PT_PEEK(hurry_until);
  if (!until) return PT_SLICE_MS;
  if (pt_now(CLOCK_MONOTONIC) < (double)until) return HURRIED_SLICE_MS;
  atomic_compare_exchange_strong(&hurry_until, &until, 0);
  return PT_SLICE_MS;
}

bool pt_needs_slices(void) {
  return pt_glue_needs_slices || pt_self->can_be_terminated || !pt_can_block();
}

int pt_interruption(const pt_deadline *deadline) {
  pt_glue_serve_interrupts();
  if (pt_glue_stopping()) {
    hurry_until = (int64_t)pt_now(CLOCK_MONOTONIC) + HURRY_MS;
    return PT_STOPPED;
  }
  if (pt_self->terminated) return PT_STOPPED;
  if (pt_cancel_is_due(deadline->cancellation)) return PT_CANCELED;
  if (!pt_can_block() && pt_time_left(deadline) > 0) return PT_OWN_ANSWER(ENOTSUP);
  return pt_patience_left(deadline) > 0 || pt_time_left(deadline) <= 0 ? 0 : PT_STILL_WAITING;
}

int pt_wait_in_slices(pt_timed_call call, void *target, const pt_deadline *deadline) {
  bool sliced =
      pt_needs_slices() || deadline->patience_ends || pt_can_be_cancelled(deadline->cancellation);
  for (;;) {
    double left = pt_time_left(deadline), slice = fmin(pt_slice(), pt_patience_left(deadline));
    int status;
    if (!sliced && deadline->forever) {
      status = call(target, CLOCK_REALTIME, NULL);
    } else if (deadline->for_host && (!sliced || left <= slice)) {
      pt_glue_host_judges(/*begins=*/true);
      status = call(target, deadline->clock, &deadline->at);
      pt_glue_host_judges(/*begins=*/false);
    } else {
      struct timespec at = pt_timespec_of(pt_now(PT_SLICE_CLOCK) + fmin(left, slice));
      status = call(target, PT_SLICE_CLOCK, &at);
      if (status == ETIMEDOUT && (deadline->for_host || pt_time_left(deadline) > 0)) status = EINTR;
    }
    if (status != EINTR || (status = pt_interruption(deadline))) return status;
  }
}

int pt_poll(int (*attempt)(void *), void *target, clockid_t clock, const struct timespec *at) {
  for (int round = 0;; round++) {
    int status = attempt(target);
    if (status != EBUSY) return status;
    if (at && pt_now(clock) >= pt_ms_of(*at)) return ETIMEDOUT;
    pt_back_off(round);
  }
}
