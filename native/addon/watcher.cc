#include "watcher.h"

#include <mutex>
#include <unordered_map>

#include "bind.h"
#include "helpers.h"

namespace {

struct Watch {
  pt_object* object;
  int abandoned = false;

  explicit Watch(pt_object* watched) : object(watched) {}
  ~Watch() { pt_watch_close(object); }

  void abandon() {
    __atomic_store_n(&abandoned, true, __ATOMIC_SEQ_CST);
    pt_watch_interrupt(object);
  }
};

}  // namespace

// Helpers outlive the environment, so they reach it only through this, under its lock.
struct WatchPort {
  std::mutex lock;
  napi_threadsafe_function handler = nullptr;
  std::unordered_map<int, std::shared_ptr<Watch>> watches;

  void fire(int number) {
    std::lock_guard guard(lock);
    if (!watches.erase(number) || !handler) return;
    auto* data = reinterpret_cast<void*>(static_cast<intptr_t>(number));
    if (napi_call_threadsafe_function(handler, data, napi_tsfn_nonblocking) != napi_ok) {
      handler = nullptr;
    }
  }

  void close() {
    std::lock_guard guard(lock);
    handler = nullptr;
    for (auto& entry : watches) entry.second->abandon();
    watches.clear();
  }
};

static void deliver(napi_env env, napi_value handler, void*, void* data) {
  if (!env) return;
  napi_value number = to_js(env, static_cast<int>(reinterpret_cast<intptr_t>(data)));
  napi_call_function(env, handler, handler, 1, &number, nullptr);
}

static void handler_closed(napi_env, void* data, void*) {
  auto* port = static_cast<std::shared_ptr<WatchPort>*>(data);
  (*port)->close();
  delete port;
}

napi_value set_watch_handler(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value handler, name;
  napi_get_cb_info(env, info, &count, &handler, nullptr, nullptr);
  napi_create_string_utf8(env, "posix-threads", NAPI_AUTO_LENGTH, &name);
  auto port = Environment::current().watch_port = std::make_shared<WatchPort>();
  auto* held = new std::shared_ptr<WatchPort>(port);
  if (napi_create_threadsafe_function(env, handler, nullptr, name, 0, 1, held, handler_closed,
                                      nullptr, deliver, &port->handler) != napi_ok) {
    delete held;
  }
  keep_loop_alive(false);
  return nullptr;
}

int watch(int number, int id, int seen, double timeout, int on_lock) {
  auto port = Environment::current().watch_port;
  pt_object* object = port ? pt_watch_open(id) : nullptr;
  if (!object) return EINVAL;
  auto entry = std::make_shared<Watch>(object);
  {
    std::lock_guard guard(port->lock);
    port->watches[number] = entry;
  }
  int status = run_on_helper([=] {
    pt_watch_wait(entry->object, seen, timeout, on_lock, &entry->abandoned);
    port->fire(number);
  });
  if (status) unwatch(number);
  return status;
}

void unwatch(int number) {
  auto& port = Environment::current().watch_port;
  if (!port) return;
  std::lock_guard guard(port->lock);
  auto found = port->watches.extract(number);
  if (found) found.mapped()->abandon();
}

void keep_loop_alive(int alive) {
  Environment& environment = Environment::current();
  if (!environment.watch_port) return;
  std::lock_guard guard(environment.watch_port->lock);
  if (napi_threadsafe_function handler = environment.watch_port->handler) {
    (alive ? napi_ref_threadsafe_function : napi_unref_threadsafe_function)(environment.env,
                                                                            handler);
  }
}

void close_watch_port(Environment& environment) {
  if (environment.watch_port) environment.watch_port->close();
}
