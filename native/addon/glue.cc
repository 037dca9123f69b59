// How the shim starts a thread in Node, and calls its JavaScript.
#include "addon/bind.h"
#include "addon/environment.h"
#include "addon/lending.h"

const bool pt_glue_needs_slices = true;
const bool pt_glue_lends_environments = true;
const size_t pt_glue_least_stack = 2 * kNativeStackReserve;

// Node-API has no such query, but this call fails once JavaScript may no longer run.
bool pt_glue_stopping() {
  napi_env env = Environment::current().env;
  HandleScope scope(env);
  napi_value value;
  return napi_get_undefined(env, &value) != napi_ok ||
         napi_coerce_to_bool(env, value, &value) != napi_ok;
}

// V8 looks for interrupts whenever a JavaScript function is entered.
void pt_glue_serve_interrupts() {
  Environment& environment = Environment::current();
  napi_env env = environment.env;
  HandleScope scope(env);
  napi_value function, source, result;
  if (environment.empty_function) {
    if (napi_get_reference_value(env, environment.empty_function, &function) != napi_ok) return;
  } else {
    napi_create_string_latin1(env, "(function waiting() {})", NAPI_AUTO_LENGTH, &source);
    if (napi_run_script(env, source, &function) != napi_ok) return;
    napi_create_reference(env, function, 1, &environment.empty_function);
  }
  napi_call_function(env, function, function, 0, nullptr, &result);
}

int pt_glue_call(pt_callback callback, int argument) {
  Environment& environment = Environment::current();
  napi_env env = environment.env;
  HandleScope scope(env);
  napi_value handler, result;
  napi_value arguments[] = {to_js(env, static_cast<int>(callback)), to_js(env, argument)};
  napi_status status;
  if (callback == PT_CALLBACK_ONCE) {
    // It runs inside its caller's JavaScript, where no tick or microtask is due.
    handler = environment.once_routine;
    status = napi_call_function(env, handler, handler, 0, nullptr, &result);
  } else {
    if (napi_get_reference_value(env, environment.on_callback, &handler) != napi_ok) return -1;
    // This callback must not run ticks afterwards, since one could start a profile and make the
    // answer wrong.
    status = callback == PT_CALLBACK_MAY_BE_PROFILED
                 ? napi_call_function(env, handler, handler, 2, arguments, &result)
                 : napi_make_callback(env, nullptr, handler, handler, 2, arguments, &result);
  }
  if (status == napi_ok) return from_js<int>(env, result);
  napi_get_and_clear_last_exception(env, &result);
  // The handler catches everything, so this exception came from a tick. Reporting it does nothing
  // in an environment that is stopping.
  if (callback != PT_CALLBACK_ONCE) napi_fatal_exception(env, result);
  return -1;
}

// The host's exit path unwinds this frame, so it holds nothing that has a destructor.
static void* run_thread(void* data) {
  auto* thread = static_cast<pt_thread*>(data);
  pt_environment* record = pt_thread_await_environment(thread);
  if (!record) return nullptr;
  pt_thread_begin(thread);
  Environment& environment = Environment::of(record);
  auto top = reinterpret_cast<uintptr_t>(__builtin_frame_address(0));
  borrow(environment, top - pt_thread_stack_size(thread) + kNativeStackReserve);
  pt_glue_call(PT_CALLBACK_RUN, 0);
  while (!pt_thread_routine_done(thread) && !pt_glue_stopping()) turn_loop(environment);
  if (has_foreign_thread_locals(environment)) {
    // The host's exit path would destroy other addons' thread-locals before the environment that
    // uses them is torn down.
    pt_glue_call(PT_CALLBACK_CLEANUP, 0);
    keep_foreign_thread_locals(environment);
    pt_thread_finish(thread);
  } else {
    pt_thread_end(thread);
  }
  return nullptr;
}

int pt_glue_create(pt_thread* thread, pthread_t* host, const pthread_attr_t* attr) {
  return pt_thread_use_worker_pthread(thread) ? 0 : pthread_create(host, attr, run_thread, thread);
}

void* pt_glue_leave(pt_environment* record) {
  ExitSignal worker_exit = give_back(Environment::of(record));
  return worker_exit ? new ExitSignal(std::move(worker_exit)) : nullptr;
}

void pt_glue_outlive(void* environment_end) {
  std::unique_ptr<ExitSignal> worker_exit(static_cast<ExitSignal*>(environment_end));
  (*worker_exit)->acquire();
}

// A native thread exists from its creation, so it ends itself and the host frees it.
void pt_glue_refuse(pt_thread*) {}
void pt_glue_reaped(pt_thread*) {}

void pt_glue_wake(pt_environment* record) { wake_parked_worker(Environment::of(record)); }

void pt_glue_host_judges(bool) {}
