#include <sched.h>

#include "rwlock_steps.h"

static atomic_bool writer_started;

static void *write_once(void *unused) {
  writer_started = true;
  must("wrlock", write_lock());
  must("unlock", unlock());
  return unused;
}

static void *try_reading(void *unused) {
  (void)unused;
  if (pthread_rwlock_tryrdlock(&lock)) return "writer first";
  must("unlock", unlock());
  return "reader first";
}

// The caller reads, a writer blocks, and then a second reader tries.
static void see_who_goes_first(pthread_attr_t *writer_attr, pthread_attr_t *reader_attr) {
  pthread_t writer, reader;
  must("rdlock", read_lock());
  must("create", pthread_create(&writer, writer_attr, write_once, NULL));
  while (!writer_started) pause_ms(1);
  if (writer_attr) {
    int policy = -1;
    struct sched_param param;
    must("getschedparam", pthread_getschedparam(writer, &policy, &param));
    if (policy == -1) conclude("created, with no policy");
  }
  pause_ms(50);
  void *first;
  must("create", pthread_create(&reader, reader_attr, try_reading, NULL));
  must("join", pthread_join(reader, &first));
  must("unlock", unlock());
  must("join", pthread_join(writer, NULL));
  see(first);
}

static pthread_attr_t *fifo_at(pthread_attr_t *attr, int priority) {
  must("attr_init", pthread_attr_init(attr));
  must("attribute", pthread_attr_setinheritsched(attr, PTHREAD_EXPLICIT_SCHED));
  must("attribute", pthread_attr_setschedpolicy(attr, SCHED_FIFO));
  must("attribute",
       pthread_attr_setschedparam(attr, &(struct sched_param){.sched_priority = priority}));
  return attr;
}

BEHAVIOUR(writer_waiting, "pthread_rwlock_rdlock/writer-waiting") {
  see_who_goes_first(NULL, NULL);
}

BEHAVIOUR(real_time_writer, "pthread_rwlock_rdlock/real-time-writer") {
  pthread_attr_t high, middle;
  must("setschedparam", pthread_setschedparam(pthread_self(), SCHED_FIFO,
                                              &(struct sched_param){.sched_priority = 1}));
  see_who_goes_first(fifo_at(&high, 3), fifo_at(&middle, 2));
}

BEHAVIOUR(nested, "pthread_rwlock_rdlock/nested") {
  for (int count = 0; count < 10; count++) must("rdlock", read_lock());
  for (int count = 0; count < 9; count++) must("unlock", unlock());
  see_lock_state();
  see_status(unlock());
  see_lock_state();
}
