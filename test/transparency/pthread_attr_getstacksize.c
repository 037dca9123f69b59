#include "thread_steps.h"

BEHAVIOUR(by_default, "pthread_attr_getstacksize/default") { see_stack_size(new_attr()); }
