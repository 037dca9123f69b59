#include "helpers.h"

#include <pthread.h>
#include <signal.h>

#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>

namespace {

constexpr size_t kStackSize = 256 * 1024;
constexpr std::chrono::seconds kLinger(1);

struct Helpers {
  std::mutex lock;
  std::condition_variable posted;
  std::deque<std::function<void()>> jobs;
  size_t idle = 0;
};

// Never destroyed: helpers may still be running while the process exits.
Helpers& helpers() {
  static Helpers& instance = *new Helpers;
  return instance;
}

void* serve(void*) {
  Helpers& all = helpers();
  std::unique_lock guard(all.lock);
  while (all.posted.wait_for(guard, kLinger, [&] { return !all.jobs.empty(); })) {
    auto job = std::move(all.jobs.front());
    all.jobs.pop_front();
    all.idle--;
    guard.unlock();
    job();
    job = nullptr;
    guard.lock();
    all.idle++;
  }
  all.idle--;
  return nullptr;
}

int start_helper() {
  pthread_attr_t attr;
  pthread_attr_init(&attr);
  pthread_attr_setstacksize(&attr, kStackSize);
  pthread_attr_setdetachstate(&attr, PTHREAD_CREATE_DETACHED);
  sigset_t everything, previous;
  sigfillset(&everything);
  pthread_sigmask(SIG_SETMASK, &everything, &previous);
  pthread_t thread;
  int status = pthread_create(&thread, &attr, serve, nullptr);
  pthread_sigmask(SIG_SETMASK, &previous, nullptr);
  pthread_attr_destroy(&attr);
  return status;
}

}  // namespace

int run_on_helper(std::function<void()> job) {
  Helpers& all = helpers();
  {
    std::lock_guard guard(all.lock);
    if (all.idle <= all.jobs.size()) {
      if (int status = start_helper()) return status;
      all.idle++;
    }
    all.jobs.push_back(std::move(job));
  }
  all.posted.notify_one();
  return 0;
}
