// Drives the shim from plain C threads, for ThreadSanitizer. Usage: driver SEED ROUNDS
// It stands where the addon does: residents play Node's threads, and routines are C functions.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "objects/environment.h"

#define CHECK(condition) \
  if (!(condition)) fprintf(stderr, "line %d: %s\n", __LINE__, #condition), abort()

enum { RESIDENTS = 4, ENVIRONMENTS = 3 };

static int lock, table, condition, semaphore, class_barrier, channel, pool, routine;
static int mutex, fickle_mutex, cond, rwlock, spin, once, barrier;
static long rounds, seed;
// Each is guarded only by the object of its name, so a fault in that object is a data race.
static long under_lock, under_table, under_mutex, under_rwlock, under_spin, under_once,
    under_semaphore;
static _Atomic long expected_under_lock, sent, received;

const bool pt_glue_needs_slices = true;
const bool pt_glue_lends_environments = true;
const size_t pt_glue_least_stack = 1 << 20;
bool pt_glue_stopping(void) { return false; }
void pt_glue_refuse(pt_thread *thread) { (void)thread; }
void pt_glue_host_judges(bool begins) { (void)begins; }
void pt_glue_serve_interrupts(void) {}
void *pt_glue_leave(pt_environment *environment) {
  (void)environment;
  return NULL;
}
void pt_glue_outlive(void *environment_end) { (void)environment_end; }
void pt_glue_wake(pt_environment *environment) { (void)environment; }
void pt_glue_reaped(pt_thread *thread) { (void)thread; }

int pt_glue_call(pt_callback callback, int argument) {
  (void)argument;
  if (callback == PT_CALLBACK_ONCE) under_once++;
  if (callback == PT_CALLBACK_FINISH) shim_thread_settle(PT_END_RETURNED);
  return 0;
}

static void acquire(int id, pt_want want) {
  int status = shim_acquire_try(id, want, PT_MODE_BLOCKING);
  if (status == EBUSY) status = shim_acquire_wait(id, want, INFINITY, INFINITY);
  CHECK(status == 0 || status == EOWNERDEAD);
}

static void take(int id) {
  static _Thread_local unsigned calls;
  int status = shim_lock_try(id, PT_MODE_BLOCKING);
  if (status == EBUSY)
    status = ++calls % 2 ? shim_acquire_again(id, INFINITY)
                         : shim_acquire_wait(id, PT_WANT_MUTEX, INFINITY, INFINITY);
  CHECK(status == 0 || status == EOWNERDEAD);
}

// Sleeps until it is cancelled, or not at all, and ends holding the lock.
static void *run_thread(void *thread) {
  CHECK(pt_thread_await_environment(thread));
  pt_thread_begin(thread);
  shim_thread_open_argument();
  bool sleeps = pt_bytes()[0];
  CHECK(shim_message_object(0) == lock);
  shim_message_drop();
  if (sleeps) CHECK(shim_sleep(INFINITY) == PT_CANCELED);
  take(lock);
  under_lock++, expected_under_lock++;
  shim_thread_routine_done(PT_END_RETURNED, false);
  pt_thread_end(thread);
  return NULL;
}

int pt_glue_create(pt_thread *thread, pthread_t *host, const pthread_attr_t *attr) {
  return pthread_create(host, attr, run_thread, thread);
}

static void spawn(bool cancel) {
  int thread = shim_thread_new(pool, routine, /*can_be_terminated=*/true);
  CHECK(shim_thread_create(thread, 0) == 0);
  pt_bytes()[0] = cancel;
  CHECK(shim_message_begin(1, 0) == 0 && shim_message_attach(lock) == 0);
  shim_thread_start(PT_START_RUN);
  if (cancel) CHECK(shim_thread_cancel(thread) == 0);
  CHECK(shim_thread_join_within(thread, INFINITY, PT_CANCELLATION_IGNORED, INFINITY) == 0);
  shim_object_release(thread);
}

static void use_classes(int choice) {
  if (choice < 3) {
    take(lock);
    under_lock++, expected_under_lock++;
    if (choice == 0) shim_condition_wake(condition, PT_WAKES_ONE);
    if (choice == 1) CHECK(shim_condition_join(condition) == 0);
    double epoch = pt_out()->value;
    CHECK(shim_lock_release(lock) == 0);
    if (choice == 1 && shim_wait_block(condition, epoch, 0.05, PT_CANCELLATION_IGNORED))
      shim_condition_leave(condition, epoch);
  } else if (choice == 3) {
    acquire(table, PT_WANT_WRITE);
    under_table++;
    shim_readers_admit(table);
    shim_lock_release(table);
  } else if (choice == 4) {
    acquire(table, PT_WANT_READ);
    CHECK(under_table >= 0);
    shim_readers_leave(table);
  } else if (choice == 5) {
    acquire(semaphore, PT_WANT_PERMIT);
    under_semaphore++;
    shim_permit_release(semaphore);
  }
}

static void use_posix(int choice) {
  if (choice < 2) {
    CHECK(shim_mutex_lock(mutex) == 0);
    under_mutex++;
    CHECK(choice ? shim_cond_wake(cond, PT_WAKES_ONE) == 0
                 : shim_cond_wait(cond, mutex, PT_OWN_CLOCK, 0, 0) >= 0);
    CHECK(shim_mutex_unlock(mutex) == 0);
  } else if (choice == 2) {
    shim_object_destroy(fickle_mutex);
    shim_mutex_init(fickle_mutex, 0, PT_INIT_CALL);
    if (shim_mutex_lock(fickle_mutex) == 0) CHECK(shim_mutex_unlock(fickle_mutex) == 0);
  } else if (choice == 3) {
    CHECK(shim_rwlock_write(rwlock, PT_NO_CLOCK, 0, 0) == 0);
    under_rwlock++;
    shim_rwlock_unlock(rwlock);
  } else if (choice == 4) {
    CHECK(shim_spin_lock(spin, PT_MODE_BLOCKING) == 0);
    under_spin++;
    shim_spin_unlock(spin);
  } else {
    CHECK(shim_once_run(once) == 0 && under_once == 1);
    int passing = shim_object_new(PT_KIND_CONDITION);
    CHECK(shim_condition_init(passing) == 0 && shim_object_dispose(passing) == 0);
    shim_object_release(passing);
  }
}

typedef struct {
  long sender, round;
} letter;

// Each message holds a new object, which only the message keeps alive.
static void stage(letter contents) {
  int enclosed = shim_object_new(PT_KIND_CONDITION);
  memcpy(pt_bytes(), &contents, sizeof contents);
  CHECK(shim_message_begin(sizeof contents, 0) == 0 && shim_message_attach(enclosed) == 0);
  shim_object_release(enclosed);
}

static int receive(pt_mode mode) {
  static _Thread_local long next_round[RESIDENTS];
  int status = shim_channel_receive(channel, mode, 0.05);
  if (status) return status;
  letter contents;
  memcpy(&contents, pt_bytes(), sizeof contents);
  CHECK(contents.round >= next_round[contents.sender] && shim_message_object(0));
  next_round[contents.sender] = contents.round + 1;
  shim_message_drop();
  received++;
  return 0;
}

static void use_channel(int choice, letter contents) {
  pt_mode mode = choice % 2 ? PT_MODE_BLOCKING : PT_MODE_TRYING;
  int status;
  if (choice < 2) {
    stage(contents);
    status = shim_channel_send(channel, mode, 0.05);
    sent += status == 0;
  } else if (choice < 4) {
    status = shim_channel_reserve(channel, mode, 0.05);
    bool gives_up = contents.round % 4 == 0;
    if (status == 0 && !gives_up) stage(contents), sent++;
    if (status == 0) shim_channel_commit();
  } else {
    status = receive(mode);
  }
  CHECK(status == 0 || status == (mode == PT_MODE_TRYING ? EBUSY : ETIMEDOUT));
}

static pt_environment *sit(void) {
  pt_environment *environment = pt_environment_new(NULL);
  CHECK(environment && pt_environment_enter(environment));
  return environment;
}

static void *reside(void *number) {
  pt_environment *environment = sit();
  unsigned state = (unsigned)(seed * RESIDENTS + (intptr_t)number);
  for (long round = 0; round < rounds; round++) {
    int choice = rand_r(&state) % 33;
    if (choice > 24) use_channel(choice - 25, (letter){(intptr_t)number, round});
    if (choice == 24) spawn(rand_r(&state) % 2);
    if (choice < 24) (choice < 12 ? use_classes : use_posix)(choice % 6);
    if (round % 100 == 0)
      CHECK(shim_awaitable_barrier_arrive(class_barrier, PT_MODE_BLOCKING) == 0 &&
            shim_barrier_wait(barrier) == 0);
  }
  pt_environment_close(environment);
  return NULL;
}

static void *enlist(void *unused) {
  sit();
  shim_pool_enlist(pool);
  return unused;
}

static void run_all(void *(*body)(void *), int count) {
  pthread_t threads[count];
  for (intptr_t index = 0; index < count; index++)
    pthread_create(&threads[index], NULL, body, (void *)index);
  for (int index = 0; index < count; index++) pthread_join(threads[index], NULL);
}

#define MAKE(name, KIND, init)            \
  name = shim_object_new(PT_KIND_##KIND); \
  CHECK(init == 0)

int main(int argc, char **argv) {
  CHECK(argc == 3);
  seed = atol(argv[1]), rounds = atol(argv[2]);
  sit();
  pool = shim_pool_new(100), routine = shim_blob_new(1);
  MAKE(lock, LOCK, shim_lock_init(lock, PTHREAD_PRIO_NONE, 0, PT_LOCK_OPTION_ROBUST));
  MAKE(
      table, LOCK,
      shim_lock_init(table, PTHREAD_PRIO_NONE, 0, PT_LOCK_OPTION_ROBUST | PT_LOCK_OPTION_READABLE));
  MAKE(condition, CONDITION, shim_condition_init(condition));
  MAKE(semaphore, SEMAPHORE, shim_semaphore_init(semaphore, 1));
  MAKE(class_barrier, AWAITABLE_BARRIER, shim_awaitable_barrier_init(class_barrier, RESIDENTS));
  MAKE(channel, CHANNEL, shim_channel_init(channel, 2, 0));
  MAKE(mutex, MUTEX, shim_mutex_init(mutex, 0, PT_INIT_CALL));
  MAKE(fickle_mutex, MUTEX, shim_mutex_init(fickle_mutex, 0, PT_INIT_CALL));
  MAKE(cond, COND, shim_cond_init(cond, 0, PT_INIT_CALL));
  MAKE(rwlock, RWLOCK, shim_rwlock_init(rwlock, 0, PT_INIT_CALL));
  MAKE(spin, SPIN, shim_spin_init(spin, PTHREAD_PROCESS_PRIVATE));
  MAKE(once, ONCE, shim_once_init(once));
  MAKE(barrier, BARRIER, shim_barrier_init(barrier, 0, RESIDENTS));
  run_all(enlist, ENVIRONMENTS);
  int objects = shim_object_count();
  run_all(reside, RESIDENTS);
  CHECK(shim_channel_close(channel) == 0);
  while (receive(PT_MODE_BLOCKING) != EPIPE) continue;
  CHECK(sent > 0 && sent == received);
  CHECK(under_lock == expected_under_lock && shim_object_count() == objects);
  printf("%ld locks, %ld posix locks\n", under_lock, under_mutex + under_rwlock + under_spin);
}
