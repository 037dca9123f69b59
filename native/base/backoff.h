// Waits that are too short to be worth a wake-up.
#ifndef PT_BACKOFF_H
#define PT_BACKOFF_H

#include <stdbool.h>

// Nothing can end this sleep early, so use it only for very short times.
void pt_nap(double ms);
// Pauses for longer as `round` grows. Use it while another thread runs a few instructions.
void pt_back_off(int round);

// Yields, and gives true until `ms` have passed since the first call. This is cheaper than a sleep
// and a wake-up for something that is microseconds away. `*began` must start at 0.
bool pt_linger(double *began, double ms);

#endif
