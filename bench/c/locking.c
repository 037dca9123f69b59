// A program that does little but lock. Usage: locking THREADS TOTAL; prints nanoseconds for one
// lock, its work and the unlock.
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { MOST_THREADS = 16, STEPS = 16, WARM_UPS = 2, BATCHES = 5 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t edge;
static long rounds;
static uint32_t state = 1;

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e9 + time.tv_nsec;
}

// Xorshift, whose steps a compiler can neither merge nor overlap.
static uint32_t advance(uint32_t value) {
  for (int step = 0; step < STEPS; step++) {
    value ^= value << 13;
    value ^= value >> 17;
    value ^= value << 5;
  }
  return value;
}

static void *work(void *unused) {
  for (int batch = 0; batch < WARM_UPS + BATCHES; batch++) {
    pthread_barrier_wait(&edge);
    for (long round = 0; round < rounds; round++) {
      pthread_mutex_lock(&mutex);
      state = advance(state);
      pthread_mutex_unlock(&mutex);
    }
    pthread_barrier_wait(&edge);
  }
  return unused;
}

static int ascending(const void *first, const void *second) {
  double difference = *(const double *)first - *(const double *)second;
  return (difference > 0) - (difference < 0);
}

int main(int argc, char **argv) {
  int count = argc == 3 ? atoi(argv[1]) : 0;
  if (count < 1 || count > MOST_THREADS) return 2;
  rounds = atol(argv[2]) / count;
  pthread_t threads[MOST_THREADS];
  pthread_barrier_init(&edge, NULL, count + 1);
  for (int i = 0; i < count; i++)
    if (pthread_create(&threads[i], NULL, work, NULL)) return 1;

  // The clock is read first, since main may not run again until the threads are well under way.
  double times[WARM_UPS + BATCHES];
  for (int batch = 0; batch < WARM_UPS + BATCHES; batch++) {
    double began = now();
    pthread_barrier_wait(&edge);
    pthread_barrier_wait(&edge);
    times[batch] = (now() - began) / (rounds * count);
  }
  for (int i = 0; i < count; i++) pthread_join(threads[i], NULL);

  uint32_t expected = 1;
  for (long left = (WARM_UPS + BATCHES) * rounds * count; left > 0; left--)
    expected = advance(expected);
  if (state != expected) return 1;
  qsort(times + WARM_UPS, BATCHES, sizeof *times, ascending);
  printf("%f\n", times[WARM_UPS + BATCHES / 2]);
  return 0;
}
