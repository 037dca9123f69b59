#include "addon/watcher.h"

#include <vector>

#include "addon/bind.h"
#include "addon/loop_signal.h"
#include "addon/watch_threads.h"

// Carries fired watches from the helper threads to the event loop. Helpers can outlive the
// environment, so they reach it only through the signal.
struct WatchPort {
  napi_env env;
  napi_ref handler;
  std::shared_ptr<LoopSignal> signal;
  std::shared_ptr<WatchThreads> threads;

  void tell(int number) {
    HandleScope scope(env);
    napi_value function, argument = to_js(env, number), result;
    if (napi_get_reference_value(env, handler, &function) != napi_ok) return;
    // `result` is unused, but Deno would crash writing it to a null pointer.
    if (napi_make_callback(env, nullptr, function, function, 1, &argument, &result) == napi_ok)
      return;
    napi_get_and_clear_last_exception(env, &result);
    napi_fatal_exception(env, result);  // does nothing in an environment that is stopping
  }

  void close() {
    threads->remove_all();
    signal->close();
    napi_delete_reference(env, handler);
  }
};

static std::shared_ptr<WatchPort> port_at(int index) {
  auto& ports = Environment::current().watch_ports;
  return static_cast<size_t>(index) < ports.size() ? ports[static_cast<size_t>(index)] : nullptr;
}

napi_value open_watch_port(napi_env env, napi_callback_info info) {
  auto port = std::make_shared<WatchPort>();
  port->signal = LoopSignal::open(env, [weak = std::weak_ptr(port)] {
    auto open = weak.lock();
    if (!open) return;
    for (int number : open->threads->take_fired()) open->tell(number);
  });
  if (!port->signal) return to_js(env, -1);
  napi_create_reference(port->env = env, first_argument(env, info), 1, &port->handler);
  port->threads = std::make_shared<WatchThreads>([signal = port->signal] { signal->send(); });
  auto& ports = Environment::current().watch_ports;
  ports.push_back(port);
  return to_js(env, static_cast<int>(ports.size() - 1));
}

int watch(int port_index, int number, int id, int seen, double timeout, int on_lock) {
  auto port = port_at(port_index);
  pt_watch opened;
  if (!port || !pt_watch_open(&opened, id, seen, timeout, on_lock)) return EINVAL;
  return port->threads->add(number, opened);
}

void unwatch(int port_index, int number) {
  if (auto port = port_at(port_index)) port->threads->remove(number);
}

void keep_loop_alive(int port_index, int alive) {
  if (auto port = port_at(port_index)) port->signal->keep_loop_alive(alive);
}

bool is_watch_handle(Environment& environment, uv_handle_t* handle) {
  for (auto& port : environment.watch_ports) {
    if (port->signal->owns(handle)) return true;
  }
  return false;
}

void close_watch_ports(Environment& environment) {
  for (auto& port : environment.watch_ports) port->close();
}
