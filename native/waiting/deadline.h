// Deadlines, and waiting for one in a way that lets the thread be stopped or cancelled.
#pragma once

#include "api/api.h"
#include "base/time.h"

typedef struct {
  bool forever;
  bool for_host;  // `at` is the caller's own timespec, which the host must validate
  pt_cancellation cancellation;
  clockid_t clock;
  struct timespec at;
  // When the wait gives PT_STILL_WAITING, so that its caller can look for a deadlock. 0 is never.
  double patience_ends;
} pt_deadline;

// How often a waiter looks for what comes with no wake-up: that its Worker is being stopped, or
// that another process has died.
enum { PT_SLICE_MS = 100 };
#define PT_SLICE_CLOCK (HAVE_CLOCK_WAITS ? CLOCK_MONOTONIC : CLOCK_REALTIME)

pt_deadline pt_deadline_at(int clock, double seconds, double nanoseconds);
pt_deadline pt_deadline_after(double ms);
// The same, but the wait gives PT_STILL_WAITING after `patience`, unless that is infinite.
pt_deadline pt_deadline_with_patience(double ms, double patience);
double pt_time_left(const pt_deadline *);
// The milliseconds until `patience_ends`, which may be infinite.
double pt_patience_left(const pt_deadline *);
// The longest that a wait may sleep before it looks at pt_interruption.
double pt_slice(void);
// Whether the calling thread can be stopped in a way that it has to notice by itself.
bool pt_needs_slices(void);
// PT_STOPPED, PT_CANCELED or PT_STILL_WAITING if the wait has to return, ENOTSUP if it would have
// to sleep on a thread that may not, and otherwise 0. It may run JavaScript, or pause in a
// debugger, so the caller holds none of the shim's own mutexes.
int pt_interruption(const pt_deadline *);
// A timed call of the host. When `at` is NULL, it makes the plain, untimed call.
typedef int (*pt_timed_call)(void *target, clockid_t, const struct timespec *at);
int pt_wait_in_slices(pt_timed_call, void *target, const pt_deadline *);
// Stands in for a timed call that the host lacks.
int pt_poll(int (*attempt)(void *target), void *target, clockid_t, const struct timespec *at);
