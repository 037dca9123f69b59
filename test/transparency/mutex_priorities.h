// Real-time threads that hold mutexes, and the priority at which Linux runs them.
#ifndef MUTEX_PRIORITIES_H
#define MUTEX_PRIORITIES_H

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "mutexes.h"

struct part {
  int priority;
  pthread_mutex_t *holds[2], *wants;
  char task[64];
  atomic_int holding, release;
};

// It lasts until the process ends.
static inline void *play(void *argument) {
  struct part *part = argument;
  if (readlink("/proc/thread-self", part->task, sizeof part->task - 1) < 0) part->task[0] = 0;
  for (int at = 0; at < 2 && part->holds[at]; at++) pthread_mutex_lock(part->holds[at]);
  part->holding = 1;
  if (part->wants) lock_and_unlock(part->wants);
  await_flag(&part->release);
  for (int at = 0; at < 2 && part->holds[at]; at++) pthread_mutex_unlock(part->holds[at]);
  while (part->release) pause_ms(1000);
  return NULL;
}

static inline void *own_policy(void *unused) {
  (void)unused;
  int policy = -1;
  pthread_getschedparam(pthread_self(), &policy, &(struct sched_param){0});
  return AS_RESULT(policy);
}

static inline struct part *cast(struct part given) {
  if (run_at(given.priority, own_policy, NULL) != SCHED_FIFO) conclude("SCHED_FIFO has no effect");
  struct part *part = memcpy(malloc(sizeof given), &given, sizeof given);
  start_at(part->priority, play, part);
  await_flag(&part->holding);
  return part;
}

#define CAST(...) cast((struct part){__VA_ARGS__})

static inline int running_priority(const struct part *part) {
  char path[96], stat[1024] = "";
  snprintf(path, sizeof path, "/proc/%s/stat", part->task);
  FILE *file = fopen(path, "r");
  if (!file || !fgets(stat, sizeof stat, file)) conclude("no /proc");
  fclose(file);
  char *field = strrchr(stat, ')');
  for (int skipped = 0; skipped < 16; skipped++) field = strchr(field + 1, ' ');
  return -1 - atoi(field);
}

// Gives the priority time to become what is awaited.
static inline void see_priority(const struct part *part, int awaited) {
  for (int ms = 0; ms < AMPLE_MS && running_priority(part) != awaited; ms++) pause_ms(1);
  see_number(running_priority(part));
}

#endif
