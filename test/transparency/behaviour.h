// Plain C versions of `compare` scenarios. They share no code with the shim.
#ifndef BEHAVIOUR_H
#define BEHAVIOUR_H

#include <errno.h>
#include <pthread.h>
#include <time.h>

void add_behaviour(const char *id, void (*run)(void));

// BEHAVIOUR(name, "id of the scenario") { body }
#define BEHAVIOUR(name, id)                                                              \
  static void name(void);                                                                \
  __attribute__((constructor)) static void add_##name(void) { add_behaviour(id, name); } \
  static void name(void)

// Each adds one observation to the outcome. Call them on the main thread.
void see(const char *text);
void see_number(long long number);
void see_status(int status);  // 0, or the name of the errno

const char *name_of(int status);
// Ends the behaviour with "<call>: <errno>" as its whole outcome, unless the status is 0.
void must(const char *call, int status);
// Ends the behaviour with this as its whole outcome.
_Noreturn void conclude(const char *outcome);
struct timespec after_ms(clockid_t, long long ms);

#endif
