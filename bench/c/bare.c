// The least that a Node-API binding of a mutex can do: no check of any kind.
#include <node_api.h>
#include <pthread.h>

static pthread_mutex_t mutexes[1] = {PTHREAD_MUTEX_INITIALIZER};

static napi_value call(napi_env env, napi_callback_info info, int (*function)(pthread_mutex_t *)) {
  size_t count = 1;
  napi_value argument, result = NULL;
  int index = 0;
  napi_get_cb_info(env, info, &count, &argument, NULL, NULL);
  napi_get_value_int32(env, argument, &index);
  int status = function(&mutexes[index]);
  if (status) napi_create_int32(env, status, &result);
  return result;
}

static napi_value lock(napi_env env, napi_callback_info info) {
  return call(env, info, pthread_mutex_lock);
}
static napi_value unlock(napi_env env, napi_callback_info info) {
  return call(env, info, pthread_mutex_unlock);
}

NAPI_MODULE_INIT() {
  napi_property_descriptor methods[] = {{.utf8name = "lock", .method = lock},
                                        {.utf8name = "unlock", .method = unlock}};
  napi_define_properties(env, exports, 2, methods);
  return exports;
}
