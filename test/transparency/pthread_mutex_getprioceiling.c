#include "mutexes.h"

BEHAVIOUR(reads, "pthread_mutex_getprioceiling/reads") { see_ceiling(NEW_MUTEX(.ceiling = 20)); }

BEHAVIOUR(no_protocol, "pthread_mutex_getprioceiling/no-protocol") {
  see_ceiling(NEW_MUTEX(.protocol = PTHREAD_PRIO_NONE));
}
