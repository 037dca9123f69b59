#pragma once

#include "objects/object.h"
#include "waiting/deadline.h"

// pthread_mutex_lock and _unlock, on a pthread_mutex_t object.
int pt_mutex_lock(pt_object *, const pt_deadline *);
int pt_mutex_unlock(pt_object *);
