// Immutable bytes that any thread can read.
#pragma once

#include "objects/object.h"

// A blob that owns these bytes, which came from malloc. On failure it frees them and gives NULL.
pt_object *pt_blob_adopt(void *bytes, size_t size);
