// Buffers that share their memory with a message or a region, with no message port and no copy.
#pragma once

#include <node_api.h>

// (buffer): attaches its memory to the outgoing message, and detaches it unless it is shared.
// Gives a status.
napi_value attach_buffer(napi_env, napi_callback_info);
// (index): a buffer over the memory that the incoming message has there.
napi_value attached_buffer(napi_env, napi_callback_info);

// Whether this runtime can make a SharedArrayBuffer over given memory.
bool can_share_regions();
// Takes a region's id, and gives its bytes as a SharedArrayBuffer, or else as an ArrayBuffer.
napi_value region_buffer(napi_env, napi_callback_info);
