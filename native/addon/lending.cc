// Lending a Worker's isolate and event loop to another pthread.
//
// V8's Locker decides who may use the isolate, and only its holder touches the event loop.
//   parked    The Worker sleeps in poll() with the isolate unlocked. When it wakes, it locks the
//             isolate, turns its loop once, and checks whether it should end. That also serves the
//             requests that a borrower has left in flight.
//   borrowed  A thread that the pool has assigned holds the Locker, and turns the loop until its
//             routine is done. A Worker that wakes meanwhile blocks on the Locker.
//   retired   The Worker has withdrawn from the pool, which succeeds only when no thread is
//             assigned to it. It then ends as any Worker does.
//
// The environment can keep references to a borrower's OS thread (thread_bound.h), or have I/O in
// flight under one of its named locks. It is then retired, and the borrower waits for the Worker to
// exit before it ends itself.
#include "addon/lending.h"

#include <poll.h>
#include <v8-context.h>
#include <v8-isolate.h>
#include <v8-locker.h>

#include <atomic>
#include <utility>

struct Loan {
  v8::Isolate* isolate;
  v8::Local<v8::Context> context;  // in a handle scope of the parked Worker
  uv_loop_t* loop;
  int pool;
  uv_async_t wake;  // also keeps the loop alive, so that a turn always polls
  uv_timer_t trigger;
  int open_handles = 2;
  bool closed = false;
  std::atomic<bool> worker_awake = false;  // it has left its poll, and wants the isolate back
  // The rest belongs to whoever holds the isolate.
  v8::Locker* borrower = nullptr;
  bool turning = false;
  ThreadLocals addons;
  ExitSignal worker_exit;  // set when a borrower has to outlive the environment
};

namespace {

constexpr int kIdlePollMs = 1000;
// The loop's descriptor does not show that a timer is due, and a drain is driven by one.
constexpr int kDrainingPollMs = 1;

void handle_closed(uv_handle_t* handle) {
  auto* loan = static_cast<Loan*>(handle->data);
  if (--loan->open_handles == 0) delete loan;
}

// V8 flags an interrupt on the thread that holds the isolate, so one raised while nobody holds it
// is missed. Its callback stays queued, and raising another interrupt runs it. Node wakes the event
// loop for each interrupt, so the parked Worker raises one whenever it wakes. So does a borrower
// that gets the isolate before the woken Worker has it back.
void raise_missed_interrupts(v8::Isolate* isolate) {
  isolate->RequestInterrupt([](v8::Isolate*, void*) {}, nullptr);
}

// Taking the isolate back waits for any borrower to finish. A stop request, like any other event,
// makes the loop's descriptor readable, so the Worker never sleeps through one.
void sleep_unlocked(Environment& environment, int descriptor, int ms) {
  HandleScope scope(environment.env);  // Node 24 aborts in ~Unlocker without one
  Loan& loan = *environment.loan;
  v8::Isolate* isolate = loan.isolate;
  isolate->Exit();
  {
    v8::Unlocker unlocker(isolate);
    pollfd events = {descriptor, POLLIN, 0};
    poll(&events, 1, ms);
    loan.worker_awake = true;
    raise_missed_interrupts(isolate);
  }
  loan.worker_awake = false;
  isolate->Enter();
}

void stay_parked(Environment& environment) {
  Loan& loan = *environment.loan;
  auto leaving = [&] {
    return pt_glue_stopping() || pt_environment_should_retire(environment.record);
  };
  HandleScope scope(environment.env);
  loan.context = loan.isolate->GetCurrentContext();
  stop_being_sampled();
  shim_pool_enlist(loan.pool);
  pt_glue_call(PT_CALLBACK_ENLISTED, 0);
  while (!leaving()) {
    uv_run(loan.loop, UV_RUN_NOWAIT);
    raise_missed_interrupts(loan.isolate);
    pt_glue_serve_interrupts();
    if (leaving()) break;
    sleep_unlocked(environment, uv_backend_fd(loan.loop),
                   shim_environment_is_draining() ? kDrainingPollMs : kIdlePollMs);
    loan.addons.adopt();
  }
  while (!pt_environment_withdraw(environment.record)) sleep_unlocked(environment, -1, 1);
  loan.addons.adopt();
  if (loan.worker_exit) signal_at_thread_exit(loan.worker_exit);
  pt_glue_call(PT_CALLBACK_RETIRE, 0);
  uv_stop(loan.loop);  // Node's own uv_stop may have ended a borrower's turn instead
}

// The Worker parks inside a close callback. No JavaScript is on the stack there, so ticks and
// microtasks can run on the borrower. libuv also has no timer or watcher set aside in that phase,
// so the loop can be entered again.
void park_now(uv_handle_t* trigger) {
  if (!static_cast<Loan*>(trigger->data)->closed && !pt_glue_stopping()) {
    stay_parked(Environment::current());
  }
  handle_closed(trigger);
}

}  // namespace

void park(int pool) {
  Environment& environment = Environment::current();
  if (environment.loan) return;
  Loan* loan = environment.loan = new Loan;
  loan->isolate = v8::Isolate::GetCurrent();
  loan->pool = pool;
  napi_get_uv_event_loop(environment.env, &loan->loop);
  uv_async_init(loan->loop, &loan->wake, nullptr);
  uv_timer_init(loan->loop, &loan->trigger);
  loan->wake.data = loan->trigger.data = loan;
  uv_close(reinterpret_cast<uv_handle_t*>(&loan->trigger), park_now);
}

void close_loan(Environment& environment) {
  if (!environment.loan) return;
  environment.loan->closed = true;
  uv_close(reinterpret_cast<uv_handle_t*>(&environment.loan->wake), handle_closed);
}

bool is_loan_handle(Environment& environment, uv_handle_t* handle) {
  return environment.loan && handle->data == environment.loan;
}

void borrow(Environment& environment, uintptr_t stack_limit) {
  Loan& loan = *environment.loan;
  loan.borrower = new v8::Locker(loan.isolate);
  loan.isolate->Enter();
  loan.isolate->SetStackLimit(stack_limit);
  if (loan.worker_awake) raise_missed_interrupts(loan.isolate);
  // Callbacks of the event loop expect their environment's context to be entered already.
  HandleScope scope(environment.env);
  loan.context->Enter();
}

void turn_loop(Environment& environment) {
  Loan& loan = *environment.loan;
  loan.turning = true;
  uv_run(loan.loop, UV_RUN_ONCE);
  loan.turning = false;
}

void wake_parked_worker(Environment& environment) { uv_async_send(&environment.loan->wake); }

void wake_loop() {
  Loan* loan = Environment::current().loan;
  if (loan && loan->turning) uv_stop(loan->loop);
}

int note_addon() {
  Loan* loan = Environment::current().loan;
  return loan && loan->borrower && loan->addons.add(pt_current_scratch()->bytes);
}

bool has_foreign_thread_locals(Environment& environment) {
  return !environment.loan->addons.empty();
}

void keep_foreign_thread_locals(Environment& environment) { environment.loan->addons.capture(); }

ExitSignal give_back(Environment& environment) {
  Loan& loan = *environment.loan;
  // A profile that began on this thread keeps signalling it, and reading V8's record of it, until
  // the profile ends.
  bool sampled = sampler_is_running() && pt_glue_call(PT_CALLBACK_MAY_BE_PROFILED, 0) != 0;
  if (sampled) stop_being_sampled();
  // A named lock may guard pending I/O. A Worker exits only after its requests end, so waiting for
  // that exit keeps the lock held for long enough.
  bool guards_requests = loan.loop->active_reqs.count > 0 && pt_thread_holds_named_lock();
  if (sampled || guards_requests || !loan.addons.empty()) {
    loan.worker_exit = std::make_shared<std::binary_semaphore>(0);
    pt_environment_retire(environment.record);
  }
  ExitSignal worker_exit = loan.worker_exit;
  if (shim_environment_is_draining() || pt_environment_should_retire(environment.record))
    uv_async_send(&loan.wake);
  {
    HandleScope scope(environment.env);
    loan.context->Exit();
  }
  loan.isolate->Exit();
  delete std::exchange(loan.borrower, nullptr);
  // V8 keeps a record of every thread that ever entered, until told to drop it.
  if (!sampled) loan.isolate->DiscardThreadSpecificMetadata();
  return worker_exit;
}
