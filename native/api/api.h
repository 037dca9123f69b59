// The functions that JavaScript calls, and the conventions that they share.
#pragma once

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>

#include "api/enums.h"
#include "api/results.h"
#include "config.h"

#define PT_HAS_REGIONS (HAVE_FUTEX && HAVE_ROBUST)
// For the parameters of a function that this host lacks, or that fills a slot in a table.
#define PT_UNUSED __attribute__((unused))

#ifdef __cplusplus
extern "C" {
#endif

// A status is 0, the host's errno, an errno marked by PT_OWN_ANSWER, or one of these.
enum { PT_STOPPED = -1, PT_CANCELED = -2, PT_STILL_WAITING = -3 };
// Marks an errno as the library's answer, given where the host was not asked.
enum { PT_OWN_ANSWER_BIT = 0x1000 };
#define PT_OWN_ANSWER(error) ((error) | PT_OWN_ANSWER_BIT)
// The status of a function that fails with -1.
static inline int pt_errno_of(int result) { return result < 0 ? errno : 0; }

typedef enum {
  PT_KIND_FREE,
#define PT_KIND(name) PT_KIND_##name,
#include "api/kinds.def"
#undef PT_KIND
  PT_KIND_COUNT,
  // Code compares kinds with this one, and so relies on the order of kinds.def: zeroed memory is a
  // valid object of this kind and of all later ones.
  PT_KIND_FIRST_PLAIN = PT_KIND_KEY
} pt_kind;

// Stands for "no deadline" where a function takes a clock.
enum { PT_NO_CLOCK = 0x7fff0000 };
// Stands for the clock that a condition variable was initialised with.
enum { PT_OWN_CLOCK = PT_NO_CLOCK + 1 };

// A free object is kept this long for the waiter that it is promised to, unless that waiter asks
// for longer.
enum { PT_GRACE_MS = 25 };
// An affinity mask is one byte for each CPU, in the scratch area.
enum { PT_CPU_LIMIT = 1024 };
enum { PT_SCRATCH_BYTES = 16384 };

// Results that do not fit a return value, and text in both directions, pass through here.
typedef struct {
  pt_results results;
  int32_t registers[4];  // arguments and result of the addon's fastest calls: see bind.h
  char bytes[PT_SCRATCH_BYTES];
} pt_scratch;

#ifdef __wasm__
#define PT_EXPORT(name) __attribute__((export_name(#name)))
#else
#define PT_EXPORT(name)
#endif

#define PT_FUNCTION(result, name, parameters) PT_EXPORT(name) result shim_##name parameters;
#include "api/functions.def"
#undef PT_FUNCTION

#ifdef __cplusplus
}
#endif
