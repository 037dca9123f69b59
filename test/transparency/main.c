// With an id, runs that behaviour and prints its outcome. With none, lists the ids.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "behaviour.h"

static struct {
  const char *id;
  void (*run)(void);
} behaviours[512];
static int count;
static char outcome[1024];

void add_behaviour(const char *id, void (*run)(void)) {
  behaviours[count].id = id;
  behaviours[count++].run = run;
}

void see(const char *text) {
  size_t length = strlen(outcome);
  snprintf(outcome + length, sizeof outcome - length, "%s%s", length ? ", " : "", text);
}

void see_number(long long number) {
  char text[32];
  snprintf(text, sizeof text, "%lld", number);
  see(text);
}

const char *name_of(int status) {
#define NAMED(error) \
  { error, #error }
  static const struct {
    int number;
    const char *name;
  } names[] = {NAMED(EPERM),        NAMED(ENOENT),     NAMED(ESRCH),          NAMED(EINTR),
               NAMED(EAGAIN),       NAMED(ENOMEM),     NAMED(EACCES),         NAMED(EBUSY),
               NAMED(EEXIST),       NAMED(EINVAL),     NAMED(ERANGE),         NAMED(EDEADLK),
               NAMED(ENAMETOOLONG), NAMED(ENOSYS),     NAMED(EOVERFLOW),      NAMED(ENOTSUP),
               NAMED(ETIMEDOUT),    NAMED(EOWNERDEAD), NAMED(ENOTRECOVERABLE)};
  for (size_t index = 0; index < sizeof names / sizeof *names; index++) {
    if (names[index].number == status) return names[index].name;
  }
