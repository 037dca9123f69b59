// What this process knows about a lock for the sake of reports: its label, and where it was taken.
#pragma once

#include "objects/object.h"

void pt_lock_free_notes(pt_object *);
