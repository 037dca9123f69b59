// Plain C's cost. Usage: plain spawn|count|turns THREADS TOTAL; prints nanoseconds for one
// operation.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t start;
static long counter, rounds;

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e9 + time.tv_nsec;
}

static void *increment(void *number) { return (char *)number + 1; }

static void *count(void *unused) {
  pthread_barrier_wait(&start);
  for (long round = 0; round < rounds; round++) {
    pthread_mutex_lock(&mutex);
    counter++;
    pthread_mutex_unlock(&mutex);
  }
  return unused;
}

static void *take_turns(void *side) {
  pthread_barrier_wait(&start);
  for (long round = 0; round < rounds; round++) {
    pthread_mutex_lock(&mutex);
    while (counter % 2 != (long)side) pthread_cond_wait(&cond, &mutex);
    counter++;
    pthread_cond_signal(&cond);
    pthread_mutex_unlock(&mutex);
  }
  return NULL;
}

static double spawn(long total) {
  double began = now();
  for (long round = 0; round < total; round++) {
    pthread_t thread;
    void *result;
    pthread_create(&thread, NULL, increment, (void *)counter);
    pthread_join(thread, &result);
    counter = (long)result;
  }
  return now() - began;
}

static double together(void *(*routine)(void *), long threads, long total) {
  pthread_t running[threads];
  rounds = total / threads;
  pthread_barrier_init(&start, NULL, threads + 1);
  for (long index = 0; index < threads; index++)
    pthread_create(&running[index], NULL, routine, (void *)index);
  double began = now();
  pthread_barrier_wait(&start);
  for (long index = 0; index < threads; index++) pthread_join(running[index], NULL);
  return now() - began;
}

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  long threads = atol(argv[2]), total = atol(argv[3]);
  double elapsed =
      strcmp(argv[1], "spawn") == 0
          ? spawn(total)
          : together(strcmp(argv[1], "count") == 0 ? count : take_turns, threads, total);
  printf("%f\n", elapsed / total);
  return counter != total;
}
