// What JavaScript holds of the object table.
#ifndef PT_HANDLES_H
#define PT_HANDLES_H

#include "api/glue.h"

// Ends the waits of an environment that will run no more JavaScript.
void pt_handles_end_waits(pt_environment *);

#endif
