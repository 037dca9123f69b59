#include "objects/stakes.h"

#include <stdlib.h>

enum { LEAST_BUCKETS = 16 };

// Ids are often evenly spaced, and would crowd a few buckets without this multiplication.
static pt_stake **bucket_of(const pt_stakes *stakes, int id) {
  uint32_t mixed = (uint32_t)id * 2654435769u;
  return &stakes->buckets[(uint64_t)mixed * stakes->bucket_count >> 32];
}

static void insert(pt_stakes *stakes, pt_stake *stake) {
  pt_stake **bucket = bucket_of(stakes, stake->object->id);
  stake->next = *bucket;
  *bucket = stake;
}

void pt_stakes_each(pt_stakes *stakes, void (*visit)(pt_stakes *, pt_stake *)) {
  for (uint32_t index = 0; index < stakes->bucket_count; index++) {
    for (pt_stake *stake = stakes->buckets[index], *next; stake; stake = next) {
      next = stake->next;
      visit(stakes, stake);
    }
  }
}

// Without memory the table keeps its size, and only gets slower.
static void resize(pt_stakes *stakes, uint32_t bucket_count) {
  pt_stakes old = *stakes;
  pt_stake **buckets = calloc(bucket_count, sizeof *buckets);
  if (!buckets) return;
  *stakes = (pt_stakes){buckets, bucket_count, old.count};
  for (uint32_t index = 0; index < old.bucket_count; index++) {
    for (pt_stake *stake = old.buckets[index], *next; stake; stake = next) {
      next = stake->next;
      insert(stakes, stake);
    }
  }
  free(old.buckets);
}

pt_stake *pt_stake_find(const pt_stakes *stakes, int id) {
  pt_stake *stake = stakes->buckets ? *bucket_of(stakes, id) : NULL;
  while (stake && stake->object->id != id) stake = stake->next;
  return stake;
}

pt_stake *pt_stake_add(pt_stakes *stakes, pt_object *object) {
  pt_stake *stake = pt_stake_find(stakes, object->id);
  if (stake) return stake;
  uint32_t fitting = 2 * stakes->count + LEAST_BUCKETS;
  if (stakes->count >= stakes->bucket_count || stakes->bucket_count > 8 * fitting)
    resize(stakes, fitting);
  if (!stakes->buckets || !(stake = malloc(sizeof *stake))) return NULL;
  *stake = (pt_stake){.object = object, .hold.object = object};
  pt_retain(object);
  insert(stakes, stake);
  stakes->count++;
  return stake;
}

static void drop(pt_stakes *stakes, pt_stake *stake) {
  pt_stake **link = bucket_of(stakes, stake->object->id);
  while (*link != stake) link = &(*link)->next;
  *link = stake->next;
  stakes->count--;
  pt_release(stake->object);
  free(stake);
}

void pt_stake_trim(pt_stakes *stakes, pt_stake *stake) {
  if (!(stake->references | stake->pins | stake->shares)) drop(stakes, stake);
}

void pt_stakes_free(pt_stakes *stakes) {
  pt_stakes_each(stakes, drop);
  free(stakes->buckets);
}
