#pragma once

#include <node_api.h>

// Takes a region's id, and gives its bytes as a SharedArrayBuffer, which Node-API cannot make.
napi_value region_buffer(napi_env, napi_callback_info);
