#include "base/time.h"

#include <math.h>

double pt_ms_of(struct timespec time) {
  return (double)time.tv_sec * 1e3 + (double)time.tv_nsec / 1e6;
}

double pt_now(clockid_t clock) {
  struct timespec now = {0, 0};
  clock_gettime(clock, &now);
  return pt_ms_of(now);
}

int64_t pt_now_us(void) { return (int64_t)(pt_now(CLOCK_MONOTONIC) * 1e3); }

time_t pt_clamp_seconds(double seconds) {
  double most = sizeof(time_t) == 4 ? INT32_MAX : 9e15;
  return (time_t)fmax(-most, fmin(most, seconds));
}

struct timespec pt_timespec_of(double ms) {
  double seconds = floor(ms / 1e3);
  double nanoseconds = fmax(0, fmin(999999999, (ms - seconds * 1e3) * 1e6));
  return (struct timespec){.tv_sec = pt_clamp_seconds(seconds), .tv_nsec = (long)nanoseconds};
}
