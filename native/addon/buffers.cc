#include "addon/buffers.h"

#include <v8-array-buffer.h>
#include <v8-isolate.h>

#include <cstring>
#include <memory>

#include "addon/bind.h"
#include "addon/engine.h"

namespace {

struct Memory {
  std::shared_ptr<v8::BackingStore> store;
  bool is_shared;
};

void release_memory(void* memory) { delete static_cast<Memory*>(memory); }

// This is what Node-API itself does, since a napi_value is a V8 handle.
v8::Local<v8::Value> local_of(napi_value value) {
  v8::Local<v8::Value> local;
  std::memcpy(static_cast<void*>(&local), &value, sizeof value);
  return local;
}

void close_region(void* region) { pt_region_data_close(static_cast<pt_object*>(region)); }

// Only recent versions of Node-API have this function.
auto external_shared_buffer() {
  using Create = napi_status (*)(napi_env, void* data, size_t size, void (*finalize)(void*, void*),
                                 void* hint, napi_value* result);
  return reinterpret_cast<Create>(find_function("node_api_create_external_sharedarraybuffer"));
}

napi_value through_v8(pt_object* region, void* data, size_t size) {
  auto close = [](void*, size_t, void* held) { close_region(held); };
  auto store = v8::SharedArrayBuffer::NewBackingStore(data, size, close, region);
  return reinterpret_cast<napi_value>(
      *v8::SharedArrayBuffer::New(v8::Isolate::GetCurrent(), std::move(store)));
}

// After a failure the region stays mapped, since the runtime may or may not call the finalizer.
napi_value through_node_api(napi_env env, pt_object* region, void* data, size_t size) {
  napi_value buffer = nullptr;
  if (auto create = external_shared_buffer()) {
    create(
        env, data, size, [](void*, void* held) { close_region(held); }, region, &buffer);
  } else {
    auto close = [](napi_env, void*, void* held) { close_region(held); };
    napi_create_external_arraybuffer(env, data, size, close, region, &buffer);
  }
  return buffer;
}

}  // namespace

napi_value attach_buffer(napi_env env, napi_callback_info info) {
  napi_value argument = first_argument(env, info);
  v8::Local<v8::Value> buffer = local_of(argument);
  Memory* memory;
  if (buffer->IsSharedArrayBuffer()) {
    memory = new Memory{buffer.As<v8::SharedArrayBuffer>()->GetBackingStore(), true};
  } else if (buffer->IsArrayBuffer()) {
    memory = new Memory{buffer.As<v8::ArrayBuffer>()->GetBackingStore(), false};
    napi_detach_arraybuffer(env, argument);
  } else {
    return to_js(env, PT_OWN_ANSWER(EINVAL));
  }
  return to_js(env, pt_message_attach(memory, release_memory));
}

napi_value attached_buffer(napi_env env, napi_callback_info info) {
  int index = from_js<int>(env, first_argument(env, info));
  auto* memory = static_cast<Memory*>(pt_message_attachment(index, release_memory));
  if (!memory || !memory->store) return nullptr;
  v8::Isolate* isolate = v8::Isolate::GetCurrent();
  if (memory->is_shared)
    return reinterpret_cast<napi_value>(*v8::SharedArrayBuffer::New(isolate, memory->store));
  return reinterpret_cast<napi_value>(*v8::ArrayBuffer::New(isolate, memory->store));
}

bool can_share_regions() { return has_v8() || external_shared_buffer(); }

napi_value region_buffer(napi_env env, napi_callback_info info) {
  size_t size;
  void* data;
  pt_object* region =
      pt_region_data_open(from_js<int>(env, first_argument(env, info)), &data, &size);
  if (!region) return nullptr;
  return has_v8() ? through_v8(region, data, size) : through_node_api(env, region, data, size);
}
