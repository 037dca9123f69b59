// What one environment has in each object that it uses. A stake owns one reference to its object,
// and exists only while one of its counts is above 0. So an environment's memory, and the cost of
// its end, depend on what it has touched and not on how many objects exist.
#pragma once

#include "objects/object.h"

typedef struct pt_stake {
  struct pt_stake *next;  // in its bucket
  pt_object *object;
  uint32_t references;  // those that JavaScript owns
  uint32_t pins, watches;
  uint32_t shares;  // reads of an RwLock, or permits of a Semaphore
  pt_hold hold;     // listed while it has shares
} pt_stake;

// A hash table, by object id.
typedef struct {
  pt_stake **buckets;
  uint32_t bucket_count, count;
} pt_stakes;

// Gives NULL if there is none.
pt_stake *pt_stake_find(const pt_stakes *, int id);
// Finds or adds one, or gives NULL when out of memory. Raise a count or call pt_stake_trim next.
pt_stake *pt_stake_add(pt_stakes *, pt_object *);
// Frees the stake if all of its counts are 0.
void pt_stake_trim(pt_stakes *, pt_stake *);
// `visit` may trim the stake that it is given.
void pt_stakes_each(pt_stakes *, void (*visit)(pt_stakes *, pt_stake *));
void pt_stakes_free(pt_stakes *);
