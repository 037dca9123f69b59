// The scenarios of each file. src/compare/scenarios/in-c.ts says what POSIX allows them to print.
#pragma once

// A list of these ends with a null id. What `run` returns is returned from main.
typedef struct {
  const char *id;
  int (*run)(void);
} Scenario;

extern const Scenario async_scenarios[];
extern const Scenario exit_scenarios[];
extern const Scenario pool_scenarios[];
extern const Scenario process_scenarios[];
extern const Scenario signal_scenarios[];
extern const Scenario stack_scenarios[];
extern const Scenario system_call_scenarios[];
extern const Scenario thread_call_scenarios[];
