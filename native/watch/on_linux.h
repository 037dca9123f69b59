// The native half of watch.c. It is preloaded, and its table is a file that `compare` reads.
#pragma once
#include <dlfcn.h>
#include <execinfo.h>
#include <fcntl.h>
#include <link.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "table.h"

// Before 2.36, glibc's dlsym gives an obsolete version of the condition variable's functions.
static void *next_symbol(const char *name) {
  void *symbol = dlvsym(RTLD_NEXT, name, "GLIBC_2.3.2");
  return symbol ? symbol : dlsym(RTLD_NEXT, name);
}

#define WRAPPER(name, parameters)       \
  static __typeof__(name) *real_##name; \
  int name parameters
#define REAL(name)                                                           \
  ({                                                                         \
    if (__builtin_expect(!real_##name, 0)) real_##name = next_symbol(#name); \
    real_##name;                                                             \
  })

// No program uses this signal. `compare` sends it to a hung one, just before it kills it.
enum { TRACE_SIGNAL = SIGSTKFLT, LARGEST_STACK = 64 << 20, LEAST_PAGE = 4096 };

static __thread __attribute__((tls_model("initial-exec"))) struct slot *own_slot = &nobody;
static char signal_stacks[SLOTS][32 << 10];

static inline struct slot *current(void) { return own_slot; }

// Runs in a signal handler, so its own frame, the handler's and the kernel's come first.
__attribute__((noinline)) static void trace(struct slot *slot) {
  void *addresses[MOST_FRAMES + 3];
  int depth = backtrace(addresses, MOST_FRAMES + 3);
  uint32_t count = 0;
  for (int i = 3; i < depth; i++) {
    Dl_info info;
    struct link_map *module;
    if (!dladdr1(addresses[i], &info, (void **)&module, RTLD_DL_LINKMAP)) continue;
    uint32_t index = 0;
    for (struct link_map *earlier = module; earlier->l_prev; earlier = earlier->l_prev) index++;
    if (index >= MODULES) continue;
    strncpy(table->modules[index], module->l_name, sizeof table->modules[0] - 1);
    // A return address may already belong to the next line. A faulting address does not.
    uintptr_t offset = (uintptr_t)addresses[i] - module->l_addr - (i > 3);
    slot->frames[count++] = index << MODULE_SHIFT | (uint32_t)offset;
  }
  __atomic_store_n(&slot->frame_count, count, __ATOMIC_RELEASE);
}

static void measure_memory(void) {
  char status[4096] = "";
  int file = open("/proc/self/status", O_RDONLY | O_CLOEXEC);
  if (file < 0) return;
  char *peak = read(file, status, sizeof status - 1) > 0 ? strstr(status, "VmHWM:") : NULL;
  if (peak) raise_to(&table->memory_kib, (uint32_t)strtoul(peak + 6, NULL, 10));
  close(file);
}

// Reading pages that were never touched would map them, so the search starts at the first that was.
static char *lowest_touched(const struct thread *thread) {
  uintptr_t page = (uintptr_t)getpagesize(), high = (uintptr_t)thread->stack_high;
  uintptr_t low = ((uintptr_t)thread->stack_low + page - 1) & ~(page - 1);
  if (high - low > LARGEST_STACK) low = (high - LARGEST_STACK) & ~(page - 1);
  unsigned char resident[256];
  while (low < high) {
    uintptr_t length = high - low < sizeof resident * page ? high - low : sizeof resident * page;
    // The main thread's stack is mapped only as far as it has grown.
    if (mincore((void *)low, length, resident)) {
      low += page;
      continue;
    }
    for (uintptr_t at = 0; at < length; at += page)
      if (resident[at / page] & 1) return (char *)(low + at);
    low += length;
  }
  return thread->stack_high;
}

static void measure_all(void);

static void on_trace_signal(int signal) {
  static int is_relayed;
  if (!__atomic_exchange_n(&is_relayed, 1, __ATOMIC_RELAXED)) {
    measure_all();
    for (struct slot *slot = table->slots; slot < table->slots + SLOTS; slot++)
      if (slot != own_slot && slot->state == RUNNING)
        syscall(SYS_tgkill, getpid(), slot->tid, signal);
  }
  trace(own_slot);
  // The handler never returns, since the program's blocked call would then fail with EINTR.
  for (;;) syscall(SYS_ppoll, NULL, 0, NULL, NULL, 0);
}

static void on_fault(int signal, siginfo_t *info, void *context) {
  (void)context;
  // A large frame can jump the guard page, so an overflow may fault well below the stack.
  char *end = own_slot == &nobody ? NULL : threads[own_slot - table->slots].stack_low;
  char *address = info->si_addr;
  int is_overflow =
      signal == SIGSEGV && end && address < end + LEAST_PAGE && address > end - (1 << 20);
  own_slot->fault = is_overflow ? OVERFLOW : CRASH;
  trace(own_slot);
  measure_all();
  raise(signal);
}

static void bind_thread(struct slot *slot, struct thread *thread) {
  own_slot = slot;
  slot->tid = (uint32_t)syscall(SYS_gettid);
  stack_t spare = {.ss_sp = signal_stacks[thread - threads], .ss_size = sizeof signal_stacks[0]};
  sigaltstack(&spare, NULL);
  pthread_attr_t attributes;
  size_t size;
  if (pthread_getattr_np(pthread_self(), &attributes)) return;
  pthread_attr_getstack(&attributes, (void **)&thread->stack_low, &size);
  thread->stack_high = thread->stack_low + size;
  pthread_attr_destroy(&attributes);
}

static void *call_routine(struct slot *slot, struct thread *thread) {
  (void)slot;
  return thread->routine(thread->argument);
}

static void leave_table(void) {
  own_table.created = 1;
  table = &own_table;
  own_slot = &nobody;
}

static void open_table(void) {
  const char *path = getenv("POSIX_THREADS_WATCH");
  int file = path ? open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600) : -1;
  if (file < 0) return;
  void *shared = ftruncate(file, sizeof *table)
                     ? MAP_FAILED
                     : mmap(NULL, sizeof *table, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  close(file);
  if (shared != MAP_FAILED) table = shared;
  // The program's children are not watched. This library is the first of those preloaded.
  unsetenv("POSIX_THREADS_WATCH");
  const char *preloads = getenv("LD_PRELOAD"), *others = preloads ? strchr(preloads, ':') : NULL;
  if (others)
    setenv("LD_PRELOAD", others + 1, 1);
  else
    unsetenv("LD_PRELOAD");
  pthread_atfork(NULL, NULL, leave_table);
  // As in wasm, so that what was printed before a crash or a hang is kept.
  setvbuf(stdout, NULL, _IOLBF, 0);

  // The first backtrace loads a library, which a signal handler must not do.
  void *address;
  backtrace(&address, 1);
  struct sigaction fault = {.sa_sigaction = on_fault,
                            .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESETHAND};
  const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP};
  for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) sigaction(faults[i], &fault, NULL);
  sigaction(TRACE_SIGNAL,
            &(struct sigaction){.sa_handler = on_trace_signal, .sa_flags = SA_ONSTACK}, NULL);
}
