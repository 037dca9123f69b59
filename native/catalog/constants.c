// Reports the compiled values of constants.def and kinds.def to TypeScript.
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <string.h>

#include "objects/environment.h"
#include "shim/host_mutex.h"

#ifdef __GLIBC__
#include <gnu/libc-version.h>
#endif

#define PT_STATE_SIZE sizeof(pt_state)
#define PT_STATE_FLAGS_AT offsetof(pt_state, mutex_flags)
#define PT_STATE_READY_AT offsetof(pt_state, ready)
#define PT_STATE_EVENT_AT offsetof(pt_state, event)
#define PT_STATE_READERS_AT offsetof(pt_state, readers)
#define PT_STATE_IS_WRITING_AT offsetof(pt_state, is_writing)
#define PT_STATE_ARRIVALS_AT offsetof(pt_state, barrier_arrivals)
#define PT_STATE_HOST_AT offsetof(pt_state, host)
#define PT_STATE_LOANS_AT offsetof(pt_state, host.with_limit.limit.loans)
#define PT_STATE_LIMIT_CHANGE_AT offsetof(pt_state, host.with_limit.limit.change)
#define PT_HAS_CLOCK_WAITS HAVE_CLOCK_WAITS

// These stand in for printf, which would be a tenth of what a browser downloads of the shim.
static char *write_digits(char *end, unsigned long long number) {
  if (number >= 10) end = write_digits(end, number / 10);
  *end = (char)('0' + number % 10);
  return end + 1;
}

__attribute__((noinline)) static char *write_entry(char *end, const char *start, long long value) {
  end = stpcpy(end, start);
  if (value < 0) *end++ = '-';
  return stpcpy(
      write_digits(end, value < 0 ? -(unsigned long long)value : (unsigned long long)value), "],");
}

// Writes every constant to the scratch area as JSON, and gives the length.
int shim_constants(void) {
  char *text = pt_bytes(), *end = text;
#define ENTRY(group, name, value) \
  end = write_entry(end, "[\"" group "\",\"" name "\",", (long long)(value));
#define PT_HOST(name) ENTRY("host", #name, name)
#define PT_ERRNO(name) ENTRY("errno", #name, name)
#define PT_OWN(name) ENTRY("own", #name, PT_##name)
#define PT_KIND(name) ENTRY("kind", #name, PT_KIND_##name)
  *end++ = '[';
#include "api/constants.def"
#include "api/kinds.def"
  end[-1] = ']';
  return (int)(end - text);
}

// Writes the name and version of the C library, and gives the length.
int shim_libc_version(void) {
#if defined(__GLIBC__)
  char *end = stpcpy(stpcpy(pt_bytes(), "glibc "), gnu_get_libc_version());
#else
  char *end = stpcpy(pt_bytes(), PT_LIBC_NAME);
#endif
  return (int)(end - (char *)pt_bytes());
}
