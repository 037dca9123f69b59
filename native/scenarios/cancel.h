// Cancels a thread in one call, and prints what became of it.
#pragma once

#include <stdbool.h>

typedef struct {
  // What the thread is cancelled in. If it comes back, it gives the name of its status.
  const char *(*call)(void);
  // The request is made before the call, and not during it.
  bool pending;
  bool asynchronous;
  // Printed if the thread does not end. The default is "still blocked".
  const char *stuck;
} Cancellation;

// Prints the call's own notes, then "handler", "destructor" and "CANCELED" if all goes well.
// Returns whether the thread ended. A program can do this once.
bool cancel_in(Cancellation plan);
