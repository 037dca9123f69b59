// The choices that JavaScript and C both name. scripts/generate-types.mjs makes a TypeScript enum
// of each: PT_END_THREW of pt_end becomes End.Threw. Their order means nothing.
#pragma once

// How a thread ended.
typedef enum {
  PT_END_RETURNED,
  PT_END_EXITED,
  PT_END_CANCELED,
  PT_END_THREW,
  PT_END_STOPPED,
  PT_END_TERMINATED,
  PT_END_UNSTARTED,
  PT_END_NOT_YET
} pt_end;

// What C can ask of the JavaScript on the calling thread.
typedef enum {
  PT_CALLBACK_RUN,
  PT_CALLBACK_CLEANUP,
  PT_CALLBACK_DESTRUCT,
  PT_CALLBACK_HAS_VALUES,
  PT_CALLBACK_FINISH,
  PT_CALLBACK_MAY_BE_PROFILED,
  PT_CALLBACK_ENLISTED,
  PT_CALLBACK_IS_LARGE,
  PT_CALLBACK_RETIRE,
  PT_CALLBACK_ONCE
} pt_callback;

// Whether a thread that has been created is to run its routine.
typedef enum { PT_START_RUN, PT_START_ABANDON } pt_start;

// What a caller will do if it cannot have the object at once: block, give up, or await.
typedef enum { PT_MODE_BLOCKING, PT_MODE_TRYING, PT_MODE_TASK } pt_mode;

// What a caller asks of a lock or a semaphore. MUTEX_AGAIN is only for resuming acquire_again.
typedef enum {
  PT_WANT_MUTEX,
  PT_WANT_WRITE,
  PT_WANT_READ,
  PT_WANT_SIGNAL,
  PT_WANT_PERMIT,
  PT_WANT_MUTEX_AGAIN
} pt_want;

// What a holder can declare about the data that its lock guards.
typedef enum { PT_MARK_UNRECOVERABLE, PT_MARK_CONSISTENT, PT_MARK_POISONED } pt_mark;

// Bits that choose how a lock behaves.
typedef enum {
  PT_LOCK_OPTION_NONE = 0,
  PT_LOCK_OPTION_RECURSIVE = 1,
  PT_LOCK_OPTION_ROBUST = 2,
  PT_LOCK_OPTION_READABLE = 4
} pt_lock_option;

// A pending wait always pins its object. One that listens is also counted in `watchers`, so that
// changes to the object advance its `event`.
typedef enum { PT_INTEREST_PIN, PT_INTEREST_LISTEN } pt_interest;

// What a lock can be told about itself, for reports.
typedef enum { PT_NOTE_LABEL, PT_NOTE_SITE } pt_note;

typedef enum { PT_WAKES_ONE, PT_WAKES_ALL } pt_wakes;

// Whether a wait is a cancellation point.
typedef enum { PT_CANCELLATION_IGNORED, PT_CANCELLATION_POINT } pt_cancellation;

// Whether an object is made by its init function, or by its PTHREAD_..._INITIALIZER.
typedef enum { PT_INIT_CALL, PT_INIT_STATIC } pt_init;

typedef enum { PT_BOUND_LOWEST, PT_BOUND_HIGHEST } pt_bound;

// What the library can do in the host's place: see stand_in.h. There can be at most 32.
typedef enum {
  PT_ROLE_GUARD,
  PT_ROLE_CANCEL,
  PT_ROLE_CANCEL_SETTINGS,
  PT_ROLE_CLEANUP,
  PT_ROLE_MAIN_EXIT,
  PT_ROLE_DESTRUCTORS,
  PT_ROLE_ONCE_QUEUE,
  PT_ROLE_ONCE_RESET,
  PT_ROLE_CEILING_WAIT,
  PT_ROLE_STALL,
  PT_ROLE_SHARED_BARRIER,
  PT_ROLE_RESTART,
  PT_ROLE_FAULT_SIGNALS,
  PT_ROLE_STACK,
  PT_ROLE_JOINED_IDS,
  PT_ROLE_CLASSES
} pt_role;

// What a call does with a map's entry.
typedef enum {
  PT_MAP_ACTION_GET,
  PT_MAP_ACTION_HAS,
  PT_MAP_ACTION_DELETE,
  PT_MAP_ACTION_SET,
  PT_MAP_ACTION_ADD
} pt_map_action;
