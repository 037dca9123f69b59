// Waiting for a host mutex, whatever its protocol.
#ifndef PT_MUTEX_WAIT_H
#define PT_MUTEX_WAIT_H

#include "objects/object.h"
#include "waiting/deadline.h"

int pt_mutex_wait(pt_object *, const pt_deadline *);

#endif
