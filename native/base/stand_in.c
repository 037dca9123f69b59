// A role is one kind of work that the library does in the host's place. The thread that does it
// writes the report at once, so `compare` gets it even if the process then exits, hangs or crashes.
#include "base/stand_in.h"

#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

#ifdef __EMSCRIPTEN__
#include <emscripten.h>

// Emscripten's own descriptors are not the process's.
// clang-format off
EM_JS(void, write_role, (int descriptor, int role), {
  try { require('fs').writeSync(descriptor, '\nposix-threads ' + role + '\n'); } catch (error) {}
})
// clang-format on
#else
static void write_role(int descriptor, int role) {
  char line[32];
  int length = snprintf(line, sizeof line, "\nposix-threads %d\n", role);
  PT_UNUSED ssize_t written = write(descriptor, line, (size_t)length);
}
#endif

static _Atomic int listener;  // a descriptor, or 0
static _Atomic uint32_t reported;

void pt_stand_in(pt_role role) {
  int descriptor = listener;
  uint32_t bit = 1u << role;
  if (descriptor && !(atomic_fetch_or(&reported, bit) & bit)) write_role(descriptor, (int)role);
}

void shim_stand_in(int role) { pt_stand_in((pt_role)role); }

// From now on, the first use of each role is a message of compare's protocol on this descriptor.
void shim_report_roles(int descriptor) {
  reported = 0;
  listener = descriptor;
}

static _Atomic uint32_t own_answers;

void shim_count_own_answer(void) { own_answers++; }
int shim_own_answers(void) { return (int)own_answers; }
