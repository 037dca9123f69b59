#include "behaviour.h"

BEHAVIOUR(own, "pthread_spin_trylock/own") {
  pthread_spinlock_t lock;
  must("spin_init", pthread_spin_init(&lock, PTHREAD_PROCESS_PRIVATE));
  must("spin_lock", pthread_spin_lock(&lock));
  see_status(pthread_spin_trylock(&lock));
}
