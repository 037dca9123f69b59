// Small threads for jobs that block. There is always one for each job, and idle ones expire.
#pragma once

#include <functional>

// Gives 0, or the errno of a thread that could not start.
int run_on_helper(std::function<void()> job);
