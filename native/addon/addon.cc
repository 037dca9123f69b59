// The addon's exports, and its set-up and teardown in each environment.
// A Worker can be terminated while this loads, and node-addon-api treats most failures as fatal
// then, so the calls that can fail use the C API.
#include <napi.h>

#include <iterator>

#include "addon/bind.h"
#include "addon/buffers.h"
#include "addon/copies.h"
#include "addon/engine.h"
#include "addon/environment.h"
#include "addon/lending.h"
#include "addon/loop.h"
#include "addon/watcher.h"

namespace {

napi_value set_callback_handler(napi_env env, napi_callback_info raw) {
  Napi::CallbackInfo info(env, raw);
  Environment& environment = Environment::current();
  if (environment.on_callback) napi_delete_reference(env, environment.on_callback);
  napi_create_reference(env, info[0], 1, &environment.on_callback);
  return nullptr;
}

napi_value run_once(napi_env env, napi_callback_info info) {
  size_t count = 2;
  napi_value arguments[2];
  napi_get_cb_info(env, info, &count, arguments, nullptr, nullptr);
  Environment::current().once_routine = arguments[1];
  return to_js(env, shim_once_run(from_js<int>(env, arguments[0])));
}

// Locks the mutex on a new pthread, which ends without unlocking it.
int abandon_mutex(int id) {
  auto lock = [](void* mutex) -> void* {
    shim_mutex_abandon(*static_cast<int*>(mutex));
    return nullptr;
  };
  pthread_t thread;
  int status = pthread_create(&thread, nullptr, lock, &id);
  return status ? status : pthread_join(thread, nullptr);
}

void close_environment(void* data) {
  auto* environment = static_cast<Environment*>(data);
  close_watch_ports(*environment);
  close_loan(*environment);
  if (environment->on_callback) napi_delete_reference(environment->env, environment->on_callback);
  if (environment->empty_function)
    napi_delete_reference(environment->env, environment->empty_function);
  pt_environment_close(environment->record);
  delete environment;
}

// A thread has one record, however many times a module registry loads the addon.
pt_environment* open_environment(napi_env env) {
  if (pt_environment* record = pt_current_environment()) return record;
  auto* environment = new Environment;
  environment->env = env;
  environment->record = pt_environment_new(environment);
  if (!environment->record) {
    delete environment;
    return nullptr;
  }
  napi_add_env_cleanup_hook(env, close_environment, environment);
  return pt_environment_enter(environment->record) ? environment->record : nullptr;
}

napi_value view_of(napi_env env, void* data, size_t size) {
  napi_value buffer = nullptr;
  napi_create_external_arraybuffer(env, data, size, nullptr, nullptr, &buffer);
  return buffer;
}

constexpr napi_property_descriptor method(const char* name, napi_callback callback) {
  return {name, nullptr, callback, nullptr, nullptr, nullptr, napi_default_jsproperty, nullptr};
}

constexpr napi_property_descriptor field(const char* name, napi_value value) {
  return {name, nullptr, nullptr, nullptr, nullptr, value, napi_enumerable, nullptr};
}

Napi::Object initialize(Napi::Env env, Napi::Object exports) {
  pt_environment* record = open_environment(env);
  if (!record) {
    napi_throw_error(env, "ENOMEM", "posix-threads is out of memory or of thread-specific keys");
    return exports;
  }
  Environment::of(record).times_loaded++;
  pt_scratch* scratch = pt_current_scratch();
  const napi_property_descriptor properties[] = {
#define PT_FUNCTION(result, name, parameters) method(#name, Binding<shim_##name>::call),
#include "api/functions.def"
#undef PT_FUNCTION
      method("setCallbackHandler", set_callback_handler),
      method("runOnce", run_once),
      method("openWatchPort", open_watch_port),
      method("watch", Binding<watch>::call),
      method("unwatch", Binding<unwatch>::call),
      method("keepLoopAlive", Binding<keep_loop_alive>::call),
      method("abandonMutex", Binding<abandon_mutex>::call),
      method("hasV8", Binding<has_v8>::call),
      method("canShareRegions", Binding<can_share_regions>::call),
      method("regionBuffer", region_buffer),
      method("attachBuffer", attach_buffer),
      method("attachedBuffer", attached_buffer),
      method("park", Binding<park>::call),
      method("wakeLoop", Binding<wake_loop>::call),
      method("earlierCopies", Binding<list_earlier_copies>::call),
      method("timesLoaded", Binding<times_loaded>::call),
      method("noteAddon", Binding<note_addon>::call),
      method("readLoop", Binding<read_loop>::call),
      method("mutexLock", call_by_registers<shim_mutex_lock>),
      method("mutexUnlock", call_by_registers<shim_mutex_unlock>),
      method("lockTry", call_by_registers<shim_lock_try>),
      method("lockRelease", call_by_registers<shim_lock_release>),
      field("registers", view_of(env, scratch->registers, sizeof scratch->registers)),
      field("results", view_of(env, &scratch->results, sizeof scratch->results)),
      field("bytes", view_of(env, scratch->bytes, sizeof scratch->bytes)),
  };
  napi_define_properties(env, exports, std::size(properties), properties);
  return exports;
}

}  // namespace

NODE_API_MODULE(posix_threads, initialize)
