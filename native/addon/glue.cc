// How the shim starts a thread in Node, and calls its JavaScript.
#include "bind.h"
#include "environment.h"
#include "lending.h"

const bool pt_glue_needs_slices = true;
const size_t pt_glue_least_stack = 2 * kNativeStackReserve;

// Node-API has no such query, but this call fails once JavaScript may no longer run.
bool pt_glue_stopping() {
  napi_env env = Environment::current().env;
  HandleScope scope(env);
  napi_value value;
  return napi_get_undefined(env, &value) != napi_ok ||
         napi_coerce_to_bool(env, value, &value) != napi_ok;
}

int pt_glue_call(pt_step step, int argument) {
  Environment& environment = Environment::current();
  napi_env env = environment.env;
  HandleScope scope(env);
  napi_value handler, result;
  napi_value arguments[] = {to_js(env, static_cast<int>(step)), to_js(env, argument)};
  napi_status status;
  if (step == PT_STEP_ONCE) {
    // It runs inside its caller's JavaScript, where no tick or microtask is due.
    handler = environment.once_routine;
    status = napi_call_function(env, handler, handler, 0, nullptr, &result);
  } else {
    if (napi_get_reference_value(env, environment.on_step, &handler) != napi_ok) return -1;
    status = napi_make_callback(env, nullptr, handler, handler, 2, arguments, &result);
  }
  if (status == napi_ok) return from_js<int>(env, result);
  napi_get_and_clear_last_exception(env, &result);
  return -1;
}

// The host's exit path unwinds this frame, so it holds nothing that has a destructor.
static void* run_thread(void* data) {
  auto* thread = static_cast<pt_thread*>(data);
  pt_seat* seat = pt_thread_await_seat(thread);
  if (!seat) return nullptr;
  pt_thread_begin(thread);
  Environment& environment = Environment::of(seat);
  auto top = reinterpret_cast<uintptr_t>(__builtin_frame_address(0));
  borrow(environment, top - pt_thread_stack_size(thread) + kNativeStackReserve);
  pt_glue_call(PT_STEP_RUN, 0);
  while (!pt_thread_routine_done(thread) && !pt_glue_stopping()) turn_loop(environment);
  pt_thread_end(thread);
  return nullptr;
}

int pt_glue_create(pt_thread* thread, pthread_t* host, const pthread_attr_t* attr) {
  return pthread_create(host, attr, run_thread, thread);
}

void pt_glue_leave(pt_seat* seat) { give_back(Environment::of(seat)); }

// A native thread exists from its creation, so it ends itself and the host frees it.
void pt_glue_refuse(pt_thread*) {}
void pt_glue_reaped(pt_thread*) {}

void pt_glue_host_judges(bool) {}
