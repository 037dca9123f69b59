#include "mutex_priorities.h"

static void see_read_back(int protocol, const char *name) {
  pthread_mutexattr_t attr;
  pthread_mutexattr_init(&attr);
  must("setprotocol", pthread_mutexattr_setprotocol(&attr, protocol));
  int stored;
  must("getprotocol", pthread_mutexattr_getprotocol(&attr, &stored));
  see(stored == protocol ? name : "another");
}

BEHAVIOUR(reads, "pthread_mutexattr_getprotocol/reads") {
  see_read_back(PTHREAD_PRIO_INHERIT, "PRIO_INHERIT");
  see_read_back(PTHREAD_PRIO_PROTECT, "PRIO_PROTECT");
}

BEHAVIOUR(none, "pthread_mutexattr_getprotocol/none") {
  pthread_mutex_t *mutex = NEW_MUTEX(.protocol = PTHREAD_PRIO_NONE);
  struct part *owner = CAST(.priority = 10, .holds = {mutex});
  CAST(.priority = 30, .wants = mutex);
  see_priority(owner, 10);
}

BEHAVIOUR(inherit, "pthread_mutexattr_getprotocol/inherit") {
  pthread_mutex_t *mutex = NEW_MUTEX(.protocol = PTHREAD_PRIO_INHERIT);
  struct part *owner = CAST(.priority = 10, .holds = {mutex});
  CAST(.priority = 30, .wants = mutex);
  see_priority(owner, 30);
  owner->release = 1;
  see_priority(owner, 10);
}

BEHAVIOUR(inherit_chain, "pthread_mutexattr_getprotocol/inherit-chain") {
  pthread_mutex_t *inner = NEW_MUTEX(.protocol = PTHREAD_PRIO_INHERIT);
  pthread_mutex_t *outer = NEW_MUTEX(.protocol = PTHREAD_PRIO_INHERIT);
  struct part *owner = CAST(.priority = 10, .holds = {inner});
  CAST(.priority = 20, .holds = {outer}, .wants = inner);
  CAST(.priority = 30, .wants = outer);
  see_priority(owner, 30);
}

BEHAVIOUR(protect, "pthread_mutexattr_getprotocol/protect") {
  struct part *owner =
      CAST(.priority = 10, .holds = {NEW_MUTEX(.ceiling = 20), NEW_MUTEX(.ceiling = 25)});
  see_priority(owner, 25);
  owner->release = 1;
  see_priority(owner, 10);
}

BEHAVIOUR(mixed, "pthread_mutexattr_getprotocol/mixed") {
  pthread_mutex_t *mutex = NEW_MUTEX(.protocol = PTHREAD_PRIO_INHERIT);
  struct part *owner = CAST(.priority = 10, .holds = {NEW_MUTEX(.ceiling = 20), mutex});
  CAST(.priority = 15, .wants = mutex);
  see_priority(owner, 20);
  CAST(.priority = 30, .wants = mutex);
  see_priority(owner, 30);
}
