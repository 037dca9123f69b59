// What JavaScript holds of the object table.
#pragma once

#include "api/glue.h"

// Ends the waits of an environment that will run no more JavaScript.
void pt_handles_end_waits(pt_environment *);
