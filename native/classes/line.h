// Decides who is next for a lock or a semaphore. line.c describes the protocol.
#pragma once

#include "classes/attempt.h"

// How long a blocked thread is first before the object is promised to it.
enum { PT_TURN_MS = 1 };

typedef enum { PT_BEHIND, PT_FIRST, PT_PROMISED } pt_place;
typedef enum { PT_INSIST_LATER, PT_INSIST_NOW } pt_insistence;

// Whether the object is promised to another thread.
bool pt_line_is_promised(pt_object *);
// Call after each failed attempt of a waiter that began at `since`.
pt_place pt_line_claim(pt_object *, int64_t since, double grace, pt_insistence);
// Call on finding the object free. Gives true if it must be left to another waiter, and then
// shortens the obstacle's pause so that the caller sees the promise lapse.
bool pt_line_must_yield(pt_object *, pt_obstacle *);
void pt_line_sleep(pt_object *, uint32_t turn, double ms);
void pt_line_wake_one(pt_object *);
void pt_line_wake_all(pt_object *);
// Call when a wait ends, however it does.
void pt_line_leave(pt_object *);
