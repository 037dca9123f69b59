// Waits on behalf of an event loop, on helper threads that are not libuv's.
#pragma once

#include "environment.h"

// The handler is called with a watch's number when it fires.
napi_value set_watch_handler(napi_env, napi_callback_info);
// Gives 0, or the errno of a helper thread that could not start.
int watch(int number, int id, int seen, double timeout, int on_lock);
void unwatch(int number);
void keep_loop_alive(int alive);
void close_watch_port(Environment&);
