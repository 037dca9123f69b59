#include "waiting/relay.h"

#include <limits.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>

#include "api/api.h"

// A container often limits threads to a few thousand, and the program needs its share.
enum { MOST_RELAYS = 512 };
static _Atomic int relays;

struct pt_relay {
  pt_futex_word from;
  _Atomic uint32_t *to, fired;
  _Atomic bool stops;
  pthread_t thread;
};

static void *run(void *data) {
  pt_relay *relay = data;
  pt_futex_word from = relay->from;
  while (!relay->stops && *from.word == from.seen)
    pt_futex_wait(from.word, from.seen, INFINITY, from.scope);
  relay->fired = true;
  if (!relay->stops) {
    ++*relay->to;
    pt_futex_wake(relay->to, 1, PT_FUTEX_PRIVATE);
  }
  pt_futex_wake(&relay->fired, 1, PT_FUTEX_PRIVATE);
  return NULL;
}

// The caller's stack size is known to have room for the process's thread-local storage.
static int start_thread(pt_relay *relay) {
  pthread_attr_t attr;
  size_t size;
#if HAVE_GETATTR
  int status = pthread_getattr_np(pthread_self(), &attr);
#else
  int status = pthread_attr_init(&attr);
#endif
  if (status) return status;
  pthread_attr_getstacksize(&attr, &size);
  pthread_attr_destroy(&attr);
  pthread_attr_init(&attr);
  pthread_attr_setstacksize(&attr, size);
  status = pthread_create(&relay->thread, &attr, run, relay);
  pthread_attr_destroy(&attr);
  return status;
}

pt_relay *pt_relay_start(pt_futex_word from, _Atomic uint32_t *to) {
  if (!HAVE_FUTEX) return NULL;
  pt_relay *relay = ++relays <= MOST_RELAYS ? malloc(sizeof *relay) : NULL;
  if (relay) *relay = (pt_relay){.from = from, .to = to};
  if (relay && start_thread(relay) == 0) return relay;
  free(relay);
  relays--;
  return NULL;
}

bool pt_relay_has_fired(const pt_relay *relay) { return relay->fired; }

// The watched word must not be changed here, so a relay that is just going to sleep can miss the
// wake-up, which is therefore repeated. It goes to all sleepers, in case the relay has used up one
// that was meant for another.
void pt_relay_stop(pt_relay *relay) {
  relay->stops = true;
  do {
    pt_futex_wake(relay->from.word, INT_MAX, relay->from.scope);
    pt_futex_wait(&relay->fired, false, 1, PT_FUTEX_PRIVATE);
  } while (!relay->fired);
  pthread_join(relay->thread, NULL);
  free(relay);
  relays--;
}
