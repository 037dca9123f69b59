// Steps that the scenarios share: starting threads, waiting for flags, and reporting.
#pragma once

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

// How long something that should happen at once is given.
enum { PATIENCE_MS = 1500 };
// How long a running thread is given to get into a blocking call.
enum { SETTLE_MS = 300 };

// "0", or the name of an errno.
const char *status_name(int status);
// The same, for a call that fails by returning -1 and setting errno.
const char *result_name(long result);

// Ends the program with `step: ERRNO` if a preparing call failed.
void must(const char *step, int status);
pthread_t start(void *(*routine)(void *), void *argument);

void nap(int ms);
// Whether the flag was raised in time.
bool raised_within(atomic_bool *flag, int ms);
// Has no limit, because a busy machine can take seconds to start a Worker.
void await(atomic_bool *flag);
// Gives a thread that is about to block the time to do so, which no call can show.
void settle(void);

// Keeps a line for print_notes. Unlike stdio, it is safe in a signal handler and is no
// cancellation point.
void note(const char *line);
void print_notes(void);
