#include "objects/environment.h"
#include "objects/pin.h"
#include "threads/thread.h"

const pt_kind_ops pt_SIGSET_ops = {0};

// The call overwrites the whole set, so the set need not have been initialised.
static int reset(int id, int (*call)(sigset_t *)) {
  pt_object *set = pt_find(id, PT_KIND_SIGSET);
  if (set) set->state->ready = true;
  if (!set || !pt_pin(set)) return PT_OWN_ANSWER(EINVAL);
  return pt_unpin(set, pt_errno_of(call(&set->state->host.sigset)));
}

int shim_sigset_pending(int id) { return reset(id, sigpending); }
int shim_sigset_empty(int id) { return reset(id, sigemptyset); }
int shim_sigset_fill(int id) { return reset(id, sigfillset); }

static int change(int id, int signal, int (*call)(sigset_t *, int)) {
  PT_USE(set, id, SIGSET);
  return pt_unpin(set, pt_errno_of(call(&set->state->host.sigset, signal)));
}

int shim_sigset_add(int id, int signal) { return change(id, signal, sigaddset); }
int shim_sigset_delete(int id, int signal) { return change(id, signal, sigdelset); }

int shim_sigset_has(int id, int signal) {
  PT_USE(set, id, SIGSET);
  int member = sigismember(&set->state->host.sigset, signal);
  return pt_unpin(set, pt_give(pt_errno_of(member), member));
}

static int change_mask(int how, int set_id, sigset_t *old) {
  if (!set_id) return pthread_sigmask(how, NULL, old);
  PT_USE(set, set_id, SIGSET);
  sigset_t signals = set->state->host.sigset;
  // V8 turns these faults into exceptions. Blocked, they would kill the process.
  sigdelset(&signals, SIGSEGV);
  sigdelset(&signals, SIGBUS);
  sigdelset(&signals, SIGFPE);
  sigdelset(&signals, SIGILL);
  return pt_unpin(set, pthread_sigmask(how, &signals, old));
}

int shim_thread_sigmask(int how, int set_id, int old_id) {
  pt_object *old = old_id ? pt_find(old_id, PT_KIND_SIGSET) : NULL;
  if (old_id && (!old || old->use_count & PT_USE_DISPOSED)) return PT_OWN_ANSWER(EINVAL);
  sigset_t previous;
  sigemptyset(&previous);
  int status = change_mask(how, set_id, &previous);
  if (old && !status) {
    old->state->host.sigset = previous;
    old->state->ready = true;
  }
  return status;
}

// Whether the process survives the signal: it is ignored by default, or has a listener of the
// user's. Node's own handlers end the process or open the inspector. On wasm, Node's listeners are
// not the host's handlers, so only the ignored signals pass.
static bool is_harmless(int signal) {
  if (!HAVE_THREAD_SIGNALS) return false;
  if (signal == SIGURG || signal == SIGWINCH || signal == SIGCHLD) return true;
  struct sigaction action;
  return (signal == SIGUSR2 || signal == SIGHUP || signal == SIGALRM) &&
         sigaction(signal, NULL, &action) == 0 && action.sa_handler != SIG_DFL;
}

int shim_thread_kill(int id, int signal) {
  enum { LAST_SIGNAL = 64 };
  PT_USE_THREAD(thread, id);
  bool sends = signal > 0 && signal <= LAST_SIGNAL;
  if (sends && !is_harmless(signal)) return pt_thread_unlock(thread, PT_OWN_ANSWER(ENOTSUP));
  return pt_thread_unlock(thread, pthread_kill(thread->pthread, signal));
}
