#include "region/process.h"

#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "api/api.h"

#if HAVE_FUTEX

// A /proc that was mounted in another PID namespace describes other processes.
static FILE *open_in_proc(int thread, const char *file) {
  char text[64] = "";
  if (readlink("/proc/self", text, sizeof text - 1) < 0 || atoi(text) != getpid()) return NULL;
  snprintf(text, sizeof text, "/proc/%d/%s", thread, file);
  return fopen(text, "re");
}

static size_t read_in_proc(int thread, const char *name, char *text, size_t room) {
  FILE *file = open_in_proc(thread, name);
  size_t size = file ? fread(text, 1, room - 1, file) : 0;
  if (file) fclose(file);
  text[size] = '\0';
  return size;
}

typedef struct {
  char state;
  unsigned flags;
  int threads;
  uint64_t pending;
} task;

static task read_task(int thread) {
  task found = {.state = 'R'};
  if (thread <= 0 || (kill(thread, 0) && errno == ESRCH)) return (task){.state = 'X'};
  char text[1024];
  read_in_proc(thread, "stat", text, sizeof text);
  // This reads fields 3, 9, 20 and 31. The name before them may hold any character, even ')'.
  const char *fields = strrchr(text, ')');
  if (fields) {
    sscanf(fields,
           ") %c %*s %*s %*s %*s %*s %u %*s %*s %*s %*s %*s %*s %*s %*s %*s %*s %d %*s %*s %*s %*s "
           "%*s %*s %*s %*s %*s %*s %" SCNu64,
           &found.state, &found.flags, &found.threads, &found.pending);
  }
  return found;
}

bool pt_task_has_ended(int thread) { return strchr("ZX", read_task(thread).state) != NULL; }
bool pt_process_can_run(int process) { return !strchr("ZXTt", read_task(process).state); }

bool pt_process_is_dying(int process) {
  enum { PF_EXITING = 0x4, PF_SIGNALED = 0x400 };
  task leader = read_task(process);
  if (strchr("ZX", leader.state)) return leader.threads > 1;
  return (leader.flags & (PF_EXITING | PF_SIGNALED)) || (leader.pending & 1 << (SIGKILL - 1));
}

int pt_task_process(int thread) {
  char text[512];
  read_in_proc(thread, "status", text, sizeof text);
  const char *field = strstr(text, "\nTgid:");
  return field ? atoi(field + strlen("\nTgid:")) : 0;
}

bool pt_task_may_map(int thread, uint64_t inode) {
  FILE *maps = open_in_proc(thread, "maps");
  if (!maps) return true;
  uint64_t mapped;
  bool found = false;
  while (!found && fscanf(maps, "%*s %*s %*s %*s %" SCNu64 "%*[^\n]", &mapped) == 1)
    found = mapped == inode;
  found = found || !feof(maps);
  fclose(maps);
  return found;
}

int pt_task_name(int thread, char *name, size_t room) {
  size_t size = read_in_proc(thread, "comm", name, room);
  return size ? (int)size - 1 : 0;  // without its newline
}

#else
// With no kernel to ask, every answer is the one for doubt.
bool pt_task_has_ended(PT_UNUSED int thread) { return false; }
bool pt_process_can_run(PT_UNUSED int process) { return true; }
bool pt_process_is_dying(PT_UNUSED int process) { return false; }
int pt_task_process(PT_UNUSED int thread) { return 0; }
bool pt_task_may_map(PT_UNUSED int thread, PT_UNUSED uint64_t inode) { return true; }
int pt_task_name(PT_UNUSED int thread, PT_UNUSED char *name, PT_UNUSED size_t room) { return 0; }
#endif
