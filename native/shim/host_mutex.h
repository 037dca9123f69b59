// Calls on a host mutex that every kind of lock needs. They avoid the cases in which the host would
// abort.
#pragma once

#include "objects/object.h"
#include "waiting/deadline.h"

// Where a mutex keeps its futex word.
#ifdef __GLIBC__
#define PT_MUTEX_WORD_AT offsetof(pthread_mutex_t, __data.__lock)
#else
#define PT_MUTEX_WORD_AT sizeof(int)  // musl's, after the type
#endif

// The kernel's layout of a robust mutex's futex word.
#define PT_WORD_WAITERS 0x80000000u
#define PT_WORD_OWNER_DIED 0x40000000u
#define PT_WORD_THREAD 0x3fffffffu

// Initialises the mutex of an object, and sets its `mutex_options`.
int pt_mutex_init(pt_object *, const pthread_mutexattr_t *);
// Initialises a mutex for the shim's own use inside an object.
int pt_mutex_init_inner(pt_object *, pthread_mutex_t *);
int pt_mutex_destroy(pt_object *);
// A pt_timed_call on a pthread_mutex_t.
int pt_mutex_timed(void *mutex, clockid_t, const struct timespec *at);
// Waits for an object's mutex, whatever its protocol.
int pt_mutex_wait(pt_object *, const pt_deadline *);
bool pt_mutex_is_held(pt_object *);
// Turns EOWNERDEAD into success, for a mutex whose users notice a death by other means.
int pt_mutex_revive(pthread_mutex_t *, int status);
