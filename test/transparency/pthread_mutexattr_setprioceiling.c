#include "behaviour.h"

BEHAVIOUR(stores, "pthread_mutexattr_setprioceiling/stores") {
  pthread_mutexattr_t attr;
  pthread_mutexattr_init(&attr);
  int ceiling, status = pthread_mutexattr_setprioceiling(&attr, 20);
  if (!status) status = pthread_mutexattr_getprioceiling(&attr, &ceiling);
  status ? see_status(status) : see_number(ceiling);
}

BEHAVIOUR(out_of_range, "pthread_mutexattr_setprioceiling/out-of-range") {
  pthread_mutexattr_t attr;
  pthread_mutexattr_init(&attr);
  see_status(pthread_mutexattr_setprioceiling(&attr, 999));
}
