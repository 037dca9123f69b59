// The helper threads of one event loop. Each sleeps on up to PT_WATCHES_PER_THREAD watches at once,
// and ends soon after it has none.
#pragma once

#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <unordered_map>
#include <vector>

#include "api/glue.h"

class WatchThreads : public std::enable_shared_from_this<WatchThreads> {
 public:
  // `notify` is called on a helper thread, when take_fired() has something to give.
  explicit WatchThreads(std::function<void()> notify) : notify_(std::move(notify)) {}

  // Takes over the watch. Gives 0, or the errno of a thread that could not start.
  int add(int number, const pt_watch&);
  void remove(int number);
  void remove_all();
  std::vector<int> take_fired();

 private:
  struct Entry {
    int number;
    pt_watch watch;
  };
  struct Helper {
    std::list<Entry> entries;  // only its own thread removes one
    uint32_t changes = 0;      // a futex word
    bool lingers = true;
  };

  void serve(std::list<Helper>::iterator);

  const std::function<void()> notify_;
  std::mutex lock_;
  std::list<Helper> helpers_;
  std::unordered_map<int, Helper*> wanted_;  // the watches that have neither fired nor been removed
  std::vector<int> fired_;
};
