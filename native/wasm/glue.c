// Runs Emscripten's pthreads on the shim's pool of Workers.
// Emscripten's own pool starts and frees threads only from a turning main event loop, so a
// blocked creator would wait for ever. internals.c cuts its libc off from that pool; everything
// else in its pthreads is used as it is.
#include <emscripten.h>
#include <stdlib.h>

#include "objects/environment.h"
#include "wasm/internals.h"

enum { HEADROOM = 4 << 20, NODE_THREAD_STACK = 64 << 10 };

static pthread_t main_thread;

const bool pt_glue_needs_slices = false;
const bool pt_glue_lends_environments = false;
const size_t pt_glue_least_stack = 16 << 10;

// V8 can interrupt or end a Worker in the middle of a wait, so nothing has to notice.
bool pt_glue_stopping(void) { return false; }
void pt_glue_serve_interrupts(void) {}

// Emscripten's main runtime thread waits by polling, and treats deadlines differently. The main
// thread takes that role only during a `posix` call with a deadline, so that the call behaves as it
// would in C. internals.js says why it avoids the role otherwise.
void pt_glue_host_judges(bool begins) {
  if (pthread_self() == main_thread) pt_emscripten_set_runtime_main(begins);
}

EM_JS(int, call_callback_handler, (int callback, int argument),
      { return Module['onCallback'](callback, argument); })

int pt_glue_call(pt_callback callback, int argument) {
  return call_callback_handler(callback, argument);
}

static void *unused_entry(void *argument) { return argument; }

// Emscripten's pthread_create numbers threads without a lock, and does not check its allocations.
// So calls take turns, and a trial allocation first shows that there is room.
static int create(pthread_t *host, const pthread_attr_t *attr, size_t stack_size) {
  static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
  pthread_mutex_lock(&lock);
  void *volatile room = stack_size < SIZE_MAX / 2 ? malloc(stack_size + HEADROOM) : NULL;
  bool fits = room != NULL;
  free(room);
  int status = fits ? pthread_create(host, attr, unused_entry, NULL) : PT_OWN_ANSWER(EAGAIN);
  pthread_mutex_unlock(&lock);
  return status;
}

int pt_glue_create(pt_thread *thread, pthread_t *host, const pthread_attr_t *attr) {
  thread->glue_holds = 2;  // the running thread's, and its joiner's
  return create(host, attr, thread->stack_size);
}

void pt_glue_reaped(pt_thread *thread) {
  if (--thread->glue_holds == 0) pt_emscripten_free_thread(thread->pthread);
}

void pt_glue_refuse(pt_thread *thread) {
  thread->never_ran = true;
  pt_retain(thread->object);
  pt_thread_finish(thread);
  // Until it exits, a thread is on libc's list, whose neighbours would write to its freed block.
  // The exit comes last, as for any thread, because it ends a join that waits in the host.
  pt_emscripten_exit_unstarted(thread->pthread);
  pt_glue_reaped(thread);
  pt_release(thread->object);
}

void *pt_glue_leave(PT_UNUSED pt_environment *environment) { return NULL; }

void pt_glue_wake(pt_environment *environment) {
  environment->wake_word++;
  pt_futex_wake(&environment->wake_word, 1, PT_FUTEX_PRIVATE);
}

void pt_glue_outlive(void *environment_end) { (void)environment_end; }

// A Worker that runs no thread still needs a stack and a pthread_t to call the shim. `node_thread`
// gives it both.
typedef struct {
  pthread_t node_thread;
  void *tls;
  pt_thread *running;
} worker;

static worker *worker_of(pt_environment *environment) { return pt_environment_glue(environment); }

static pt_environment *new_environment(bool for_caller) {
  worker *self = calloc(1, sizeof *self);
  pt_environment *environment = self ? pt_environment_new(self) : NULL;
  pthread_attr_t attr;
  pthread_attr_init(&attr);
  pthread_attr_setstacksize(&attr, NODE_THREAD_STACK);
  if (environment && for_caller) self->node_thread = main_thread = pthread_self();
  if (environment && (for_caller || create(&self->node_thread, &attr, NODE_THREAD_STACK) == 0))
    return environment;
  free(environment);
  free(self);
  return NULL;
}

PT_EXPORT(wasm_environment_for_caller) pt_environment *wasm_environment_for_caller(void) {
  return new_environment(/*for_caller=*/true);
}
PT_EXPORT(wasm_environment_for_worker) pt_environment *wasm_environment_for_worker(void) {
  return new_environment(/*for_caller=*/false);
}

PT_EXPORT(wasm_environment_block) pthread_t wasm_environment_block(pt_environment *environment) {
  return worker_of(environment)->node_thread;
}

// Gives the scratch area.
PT_EXPORT(wasm_environment_enter) pt_scratch *wasm_environment_enter(pt_environment *environment) {
  worker_of(environment)->tls = __builtin_wasm_tls_base();
  return pt_environment_enter(environment) ? pt_current_scratch() : NULL;
}

PT_EXPORT(wasm_scratch_size) size_t wasm_scratch_size(void) { return sizeof(pt_scratch); }
PT_EXPORT(wasm_scratch_bytes_at) size_t wasm_scratch_bytes_at(void) {
  return offsetof(pt_scratch, bytes);
}

// Gives the block of the thread to run or to finish, 0 if none came in time, or -1 if the
// environment should retire.
PT_EXPORT(wasm_await_job) intptr_t wasm_await_job(pt_environment *environment, double timeout) {
  worker *self = worker_of(environment);
  uint32_t seen = environment->wake_word;
  if (!self->running && !environment->job && !environment->retired)
    pt_futex_wait(&environment->wake_word, seen, timeout, PT_FUTEX_PRIVATE);
  if (!self->running && (self->running = environment->job)) pt_retain(self->running->object);
  if (self->running) return (intptr_t)self->running->pthread;
  return pt_environment_should_retire(environment) ? -1 : 0;
}

PT_EXPORT(wasm_thread_begin) void wasm_thread_begin(pt_environment *environment) {
  pt_thread *thread = worker_of(environment)->running;
  if (!thread->identity) pt_thread_await_environment(thread);
  pt_emscripten_prepare_thread();
  pt_thread_begin(thread);
}

PT_EXPORT(wasm_thread_end) void wasm_thread_end(void) {
  if (!pt_self->finished) pt_thread_end(pt_self);
  pt_emscripten_exit_thread();
}

// Called back on the stack of the Worker's own thread, once the thread's exit has freed its
// thread-local storage.
PT_EXPORT(wasm_thread_left)
void wasm_thread_left(pt_environment *environment, pt_environment *caller) {
  pt_emscripten_use_storage(worker_of(caller)->tls);
  pt_environment_enter(caller);
  pt_thread *thread = worker_of(environment)->running;
  if (!thread) return;
  worker_of(environment)->running = NULL;
  pt_glue_reaped(thread);
  pt_release(thread->object);
}

PT_EXPORT(wasm_environment_withdraw) bool wasm_environment_withdraw(pt_environment *environment) {
  return !worker_of(environment)->running && pt_environment_withdraw(environment);
}

// Takes over the thread-local storage of a Worker that has ended, if it lived to have any. That
// storage is then freed as the thread's own would be, which differs between versions.
PT_EXPORT(wasm_environment_adopt) bool wasm_environment_adopt(pt_environment *environment) {
  void *tls = worker_of(environment)->tls;
  if (tls) pt_emscripten_use_storage(tls);
  return tls != NULL;
}

// Call under the identity of the environment's own thread, whose Worker has ended.
PT_EXPORT(wasm_environment_close) void wasm_environment_close(pt_environment *environment) {
  worker *self = worker_of(environment);
  pt_environment_close(environment);
  free(self);
  pt_emscripten_exit_thread();
}

PT_EXPORT(wasm_block_free) void wasm_block_free(pthread_t block) {
  pt_emscripten_free_thread(block);
}

PT_EXPORT(wasm_event_address) _Atomic uint32_t *wasm_event_address(int id) {
  return &pt_slot(id)->state->event;
}
