// Tells `posix-threads compare` when the library decides something in the host's place.
#pragma once

#include "api/api.h"

// Costs one load unless somebody is listening.
void pt_stand_in(pt_role);
