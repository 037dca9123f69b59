// Times and spans are milliseconds, in a double.
#pragma once

#include <stdint.h>
#include <time.h>

double pt_now(clockid_t);
// Whole microseconds, on a clock that all processes share.
int64_t pt_now_us(void);
double pt_ms_of(struct timespec);
struct timespec pt_timespec_of(double ms);
time_t pt_clamp_seconds(double seconds);
