// Waits that are too short to be worth a wake-up.
#pragma once

#include <stdbool.h>

// How long to spin before sleeping, in case another CPU is about to make the awaited change.
#define PT_SPIN_MS 0.02
// The shortest useful sleep: Linux lets a timer run this late anyway.
#define PT_NAP_MS 0.05

// Nothing can end this sleep early, so use it only for very short times.
void pt_nap(double ms);
// Pauses for longer as `round` grows. Use it while another thread runs a few instructions.
void pt_back_off(int round);

// Yields, and gives true until `ms` have passed since the first call. This is cheaper than a sleep
// and a wake-up for something that is microseconds away. `*began` must start at 0.
bool pt_linger(double *began, double ms);
