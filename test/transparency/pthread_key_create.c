#include <limits.h>

#include "thread_steps.h"

static pthread_key_t key;

BEHAVIOUR(reused, "pthread_key_create/reused") {
  must("key_create", pthread_key_create(&key, NULL));
  must("setspecific", pthread_setspecific(key, "stale"));
  must("key_delete", pthread_key_delete(key));
  must("key_create", pthread_key_create(&key, NULL));
  const char *value = pthread_getspecific(key);
  see(value ? value : "NULL");
}

static void restore(void *calls) {
  if (++*(int *)calls < 100) pthread_setspecific(key, calls);
}

static void *set_value(void *calls) {
  pthread_setspecific(key, calls);
  return NULL;
}

BEHAVIOUR(destructor_rounds, "pthread_key_create/destructor-rounds") {
  int calls = 0;
  must("key_create", pthread_key_create(&key, restore));
  join(start(NULL, set_value, &calls));
  see_number(calls);
}

BEHAVIOUR(keys_max, "pthread_key_create/keys-max") { see_number(PTHREAD_KEYS_MAX); }

BEHAVIOUR(exhausted, "pthread_key_create/exhausted") {
  int status = 0;
  for (int made = 0; status == 0 && made <= PTHREAD_KEYS_MAX; made++) {
    pthread_key_t next;
    status = pthread_key_create(&next, NULL);
    if (status == 0) key = next;
  }
  see_status(status);
  must("key_delete", pthread_key_delete(key));
  see_status(pthread_key_create(&key, NULL));
}
