// The host stores a number for each value. JavaScript keeps the value that the number stands for.
#include "objects/environment.h"
#include "objects/pin.h"

static int destroy(pt_object *key) { return pthread_key_delete(key->state->host.key); }

static void reclaim(pt_object *key) {
  if (key->detail) pt_release(key->detail);
}

const pt_kind_ops pt_KEY_ops = {.destroy = destroy, .reclaim = reclaim};

static void destruct(void *number) {
  if (pt_self && pt_self->pool) pt_glue_call(PT_CALLBACK_DESTRUCT, (int)(intptr_t)number);
}

static int init(pt_object *key, PT_UNUSED pt_object *attr, const void *argument) {
  int destructor_id = *(const int *)argument;
  pt_object *destructor = pt_find(destructor_id, PT_KIND_BLOB);
  int status = pthread_key_create(&key->state->host.key, destructor ? destruct : NULL);
  if (!status && destructor) pt_retain(key->detail = destructor);
  return status;
}

int shim_key_create(int id, int destructor) {
  return pt_initialize(id, PT_KIND_KEY, init, &destructor);
}

// The id of the destructor's blob, or 0 where it has none or the key is deleted.
int shim_key_destructor(int id) {
  pt_object *key = pt_find(id, PT_KIND_KEY);
  return key && pt_is_usable(key) && key->detail ? ((pt_object *)key->detail)->id : 0;
}

int shim_key_set(int id, int number) {
  PT_USE(key, id, KEY);
  return pt_unpin(key, pthread_setspecific(key->state->host.key, (void *)(intptr_t)number));
}

int shim_key_get(int id) {
  PT_USE(key, id, KEY);
  return pt_unpin(key, pt_give(0, (double)(intptr_t)pthread_getspecific(key->state->host.key)));
}
