// The helper threads that sleep on behalf of an event loop. classes/watch.c has the sleep itself.
//
// A watch is in `wanted_` from add() until it fires or is removed, both under `lock_`, so it is
// reported at most once. Only its helper erases and closes it, since that thread reads it without
// the lock while it sleeps. The event loop advances the helper's `changes` word after every change.
// The helper reads that word under the lock and sleeps on it too, so it misses none.
#include "addon/watch_threads.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "addon/engine.h"

namespace {

constexpr size_t kStackSize = 256 * 1024;
// An idle helper stays this long, because one wait often follows another.
constexpr double kLingerMs = 50;

// A helper inherits its creator's priority, policy and affinity. If those are unusual, it must not
// stay to serve the waits of the next thread that borrows the environment.
bool is_scheduled_like_main_thread() {
#ifdef __linux__
  pid_t main = getpid();
  cpu_set_t own, usual;
  return getpriority(PRIO_PROCESS, 0) == getpriority(PRIO_PROCESS, static_cast<id_t>(main)) &&
         sched_getscheduler(0) == sched_getscheduler(main) &&
         (sched_getaffinity(0, sizeof own, &own) || sched_getaffinity(main, sizeof usual, &usual) ||
          CPU_EQUAL(&own, &usual));
#else
  return true;
#endif
}

int start_detached(std::function<void()> job) {
  auto run = [](void* data) -> void* {
    std::unique_ptr<std::function<void()>> own(static_cast<std::function<void()>*>(data));
    (*own)();
    return nullptr;
  };
  pthread_attr_t attr;
  pthread_attr_init(&attr);
  // glibc puts thread-local storage on the stack, and another runtime's may not fit in a small one.
  if (has_v8()) pthread_attr_setstacksize(&attr, kStackSize);
  pthread_attr_setdetachstate(&attr, PTHREAD_CREATE_DETACHED);
  sigset_t everything, previous;
  sigfillset(&everything);
  pthread_sigmask(SIG_SETMASK, &everything, &previous);
  auto* data = new std::function<void()>(std::move(job));
  pthread_t thread;
  int status = pthread_create(&thread, &attr, run, data);
  if (status) delete data;
  pthread_sigmask(SIG_SETMASK, &previous, nullptr);
  pthread_attr_destroy(&attr);
  return status;
}

}  // namespace

int WatchThreads::add(int number, const pt_watch& watch) {
  std::lock_guard guard(lock_);
  auto helper = std::find_if(helpers_.begin(), helpers_.end(), [](const Helper& candidate) {
    return candidate.entries.size() < PT_WATCHES_PER_THREAD;
  });
  if (helper == helpers_.end()) {
    helper = helpers_.emplace(helpers_.end());
    helper->lingers = is_scheduled_like_main_thread();
    if (int status = start_detached([self = shared_from_this(), helper] { self->serve(helper); })) {
      helpers_.erase(helper);
      pt_watch unused = watch;
      pt_watch_close(&unused);
      return status;
    }
  }
  helper->entries.push_back({number, watch});
  wanted_[number] = &*helper;
  pt_watch_interrupt(&helper->changes);
  return 0;
}

void WatchThreads::remove(int number) {
  std::lock_guard guard(lock_);
  if (auto found = wanted_.extract(number)) pt_watch_interrupt(&found.mapped()->changes);
}

void WatchThreads::remove_all() {
  std::lock_guard guard(lock_);
  wanted_.clear();
  for (Helper& helper : helpers_) {
    helper.lingers = false;
    pt_watch_interrupt(&helper.changes);
  }
}

std::vector<int> WatchThreads::take_fired() {
  std::lock_guard guard(lock_);
  return std::exchange(fired_, {});
}

void WatchThreads::serve(std::list<Helper>::iterator helper) {
  std::vector<pt_watch*> watches;
  double recheck_at = 0;
  for (bool has_lingered = false;; has_lingered = watches.empty()) {
    std::list<Entry> finished;
    std::list<Helper> ended;  // keeps `changes` until the last watch is closed
    std::unique_lock guard(lock_);
    size_t fired_before = fired_.size();
    watches.clear();
    for (auto next = helper->entries.begin(); next != helper->entries.end();) {
      auto entry = next++;
      if (entry->watch.fired && wanted_.erase(entry->number)) fired_.push_back(entry->number);
      if (wanted_.contains(entry->number)) {
        watches.push_back(&entry->watch);
      } else {
        finished.splice(finished.end(), helper->entries, entry);
      }
    }
    bool has_news = fired_.size() > fired_before;
    bool ends = watches.empty() && ((has_lingered && finished.empty()) || !helper->lingers);
    uint32_t seen = __atomic_load_n(&helper->changes, __ATOMIC_SEQ_CST);
    if (ends) ended.splice(ended.end(), helpers_, helper);
    guard.unlock();

    if (has_news) notify_();
    for (Entry& entry : finished) pt_watch_close(&entry.watch);
    if (ends) return;
    pt_watch_wait(watches.data(), static_cast<int>(watches.size()), &helper->changes, seen,
                  watches.empty() ? kLingerMs : INFINITY, &recheck_at);
  }
}
