// All that the C needs of Emscripten's internals.
#include "wasm/internals.h"

#include <emscripten.h>
#include <string.h>

#include "api/api.h"
#include "base/futex.h"

void _emscripten_thread_exit(void *result);
void _emscripten_thread_free_data(pthread_t);
void __set_thread_state(pthread_t, int is_browser_main, int is_runtime_main, int can_block);
void __wasm_init_tls(void *storage);

// These are null in a version whose threads have no mailbox.
__attribute__((weak)) void _emscripten_thread_mailbox_init(pthread_t);
__attribute__((weak)) int emscripten_thread_mailbox_ref(pthread_t);
__attribute__((weak)) void emscripten_thread_mailbox_unref(pthread_t);

void pt_emscripten_exit_thread(void) { _emscripten_thread_exit(NULL); }
void pt_emscripten_free_thread(pthread_t thread) { _emscripten_thread_free_data(thread); }
void pt_emscripten_use_storage(void *storage) { __wasm_init_tls(storage); }

EM_JS(void, become_on_this_stack, (pthread_t thread),
      { Module['becomeThread'](thread, {withStack : false, withStorage : true}); })

void pt_emscripten_exit_unstarted(pthread_t thread) {
  pthread_t caller = pthread_self();
  // Going back to the caller's storage resets it, so its contents are put aside.
  void *storage = __builtin_wasm_tls_base();
  char contents[__builtin_wasm_tls_size()];
  memcpy(contents, storage, sizeof contents);
  become_on_this_stack(thread);
  _emscripten_thread_exit(NULL);
  __set_thread_state(caller, /*is_browser_main=*/false, /*is_runtime_main=*/false, pt_can_block());
  __wasm_init_tls(storage);
  memcpy(storage, contents, sizeof contents);
}

void pt_emscripten_set_runtime_main(bool is_runtime_main) {
  __set_thread_state(pthread_self(), /*is_browser_main=*/false, is_runtime_main, pt_can_block());
}

// A thread that was stopped inside pthread_once has a handler on a stack that is about to be
// reused.
static void forget_cleanup_handlers(void) {
  struct __ptcb last;
  _pthread_cleanup_push(&last, NULL, NULL);
  last.__next = NULL;
  _pthread_cleanup_pop(&last, /*run=*/0);
}

// A thread that was stopped while exiting has closed its mailbox, and closing it twice hangs.
static void reopen_mailbox(pthread_t thread) {
  if (!emscripten_thread_mailbox_ref) return;
  if (emscripten_thread_mailbox_ref(thread))
    emscripten_thread_mailbox_unref(thread);
  else
    _emscripten_thread_mailbox_init(thread);
}

void pt_emscripten_prepare_thread(void) {
  forget_cleanup_handlers();
  reopen_mailbox(pthread_self());
}

// libc reaches Emscripten's pool through the functions below, and these definitions replace the
// loader's. The linker drops those that a version does not call.

// A Worker takes the thread up from its environment: see wasm_await_job.
int __pthread_create_js(PT_UNUSED pthread_t thread, PT_UNUSED const pthread_attr_t *attr,
                        PT_UNUSED void *(*entry)(void *), PT_UNUSED void *argument) {
  return 0;
}

// A thread's block is freed only once the thread has left its stack: see pt_glue_reaped. The hook
// has had both names.
void __emscripten_thread_cleanup(PT_UNUSED pthread_t thread) {}
void _emscripten_thread_cleanup(PT_UNUSED pthread_t thread) {}

// These would read a thread's mail from the event loop, and leave a wait or a timer there that
// outlives the thread. A thread still reads its mail when it sleeps.
void _emscripten_thread_mailbox_await(PT_UNUSED pthread_t thread) {}
void _emscripten_notify_mailbox_postmessage(PT_UNUSED pthread_t to, PT_UNUSED pthread_t from) {}

// This would warn that a page blocks, at each join of a thread that has already ended.
void emscripten_check_blocking_allowed(void) {}

// libc can proxy these to the main thread. Nothing here asks it to, and their JavaScript would be a
// third of the loader.
int emscripten_webgl_create_context(PT_UNUSED const char *target, PT_UNUSED const void *options) {
  return 0;
}
int emscripten_set_canvas_element_size(PT_UNUSED const char *target, PT_UNUSED int width,
                                       PT_UNUSED int height) {
  return 0;
}
