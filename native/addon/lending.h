// Lends the isolate and event loop of a pooled Worker to one pthread at a time.
#pragma once

#include "environment.h"

// Stack kept below V8's limit, for native frames and the thread's own control block.
constexpr size_t kNativeStackReserve = 256 * 1024;

// On the Worker: joins the pool, and stays parked until the environment ends.
void park(int pool);
void close_loan(Environment&);

// On the borrower.
void borrow(Environment&, uintptr_t stack_limit);
void turn_loop(Environment&);
void wake_loop();
void give_back(Environment&);
