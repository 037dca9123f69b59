// A channel is a queue of messages under a mutex that is never held while JavaScript runs, so a
// thread that is stopped cannot leave it locked.
//
// A waiter takes nothing until its own attempt succeeds: see event.h. It sleeps only after finding
// the queue empty or full, so the event moves only when the queue stops being one of those.
//
// A sender whose value has things to transfer must not lose them to a send that then fails. So it
// reserves a place first, and commits the message afterwards. A reserved place counts towards the
// capacity, and a closed channel is not drained while there is one.
//
// A claim takes a message out of the queue, and keeps it on a list until its thread settles it. A
// thread that ends releases its claims. A channel in a region has its values in a store instead of
// the queue (named_channel.c), and lists only this process's claims.
#include <math.h>
#include <stdlib.h>

#include "base/futex.h"
#include "classes/named_channel.h"
#include "objects/environment.h"
#include "objects/held.h"
#include "objects/message.h"
#include "objects/pin.h"
#include "waiting/event.h"

// A waiter spins for longer than a sleeping thread takes to wake, so that two threads which answer
// each other soon stop sleeping. After a spin that fails, the next waits skip it, and more of them
// after each further failure.
//
// Waking an event loop takes two threads, its helper and itself, and a send would wake every loop
// that awaits the channel. So it wakes nobody while a receiver spins. That receiver wakes the
// others if it leaves a value behind.
enum { SPIN_US = 40, FEWEST_SKIPPED = 4, MOST_SKIPPED = 256, LOCK_TRIES = 100 };

// How long an attempt waits for a store's lock, which lasts only if its holder has been stopped.
enum { TASK_PATIENCE_MS = 1, TRY_PATIENCE_MS = 1000 };

enum { CLAIM_BUCKETS = 1024 };

typedef struct claim {
  struct claim *older, *newer, *next_in_bucket;
  uint64_t claimer, serial;
  pt_message *message;
  pt_cell cell;  // in a store
} claim;

typedef struct {
  pt_store *store;  // only in a region
  pthread_mutex_t lock;
  claim *newest_claim;
  claim **_Atomic claims_by_serial;  // made for the first claim
  uint64_t last_serial;
  pt_message *first, *last;
  uint32_t capacity;
  // These change under the lock.
  _Atomic uint32_t size, reserved, claimed;
  _Atomic bool closed;
  _Atomic bool is_starved;  // a receiver has found it empty since a value last went in or out
  _Atomic int waits_without_spin, spin_penalty, spinning_receivers;
} pt_channel;

static pt_channel *lock_channel(pt_object *object) {
  pt_channel *channel = object->detail;
  for (int tries = 0; tries < LOCK_TRIES; tries++)
    if (pthread_mutex_trylock(&channel->lock) == 0) return channel;
  pthread_mutex_lock(&channel->lock);
  return channel;
}

static int unlock_channel(pt_object *object, bool waiters_can_go_on, int status) {
  pthread_mutex_unlock(&((pt_channel *)object->detail)->lock);
  if (waiters_can_go_on) pt_notify(object);
  return status;
}

static bool is_full(pt_channel *channel) {
  return channel->size + channel->reserved >= channel->capacity;
}

static bool is_drained(pt_channel *channel) {
  return channel->closed && channel->reserved + channel->claimed + channel->size == 0;
}

// Says whether receivers must be woken.
static bool append(pt_object *object, pt_message *message) {
  pt_channel *channel = object->detail;
  pt_message_weaken(message, object);
  PT_POKE(channel->is_starved, false);
  *(channel->first ? &channel->last->next : &channel->first) = message;
  channel->last = message;
  return channel->size++ == 0 && !channel->spinning_receivers;
}

static void prepend(pt_channel *channel, pt_message *message) {
  if (!(message->next = channel->first)) channel->last = message;
  channel->first = message;
  channel->size++;
}

static void drop_messages(pt_object *object) {
  if (!object->detail) return;
  pt_channel *channel = lock_channel(object);
  pt_message *first = channel->first;
  channel->first = NULL;
  channel->size = 0;
  unlock_channel(object, false, 0);
  pt_message_free(first);
}

static void free_channel(pt_channel *channel) {
  if (!channel) return;
  pthread_mutex_destroy(&channel->lock);
  free(channel->store);
  free(channel->claims_by_serial);
  free(channel);
}

static void reclaim(pt_object *object) {
  drop_messages(object);
  free_channel(object->detail);
}

// Ends the calling environment's reservation, with a message or without.
static void end_reservation(pt_object *object, pt_message *message) {
  pt_channel *channel = lock_channel(object);
  bool wakes = message && append(object, message);
  channel->reserved--;
  unlock_channel(object, wakes || !message, 0);
  pt_unpin(object, 0);
  pt_release(object);
}

static void cancel_reservation(pt_object *object) { end_reservation(object, NULL); }

// A pin may belong to a sender that has delivered its value and is about to return. Somebody is
// really blocked only if the channel is full, or a receiver has found it empty.
static bool is_waited_on(pt_object *object) {
  pt_channel *channel = object->detail;
  return pt_has_listeners(object) && !channel->closed && (channel->is_starved || is_full(channel));
}

static uint64_t newest_own_serial(const pt_channel *channel) {
  const claim *found = channel->newest_claim;
  while (found && found->claimer != pt_self->identity) found = found->older;
  return found ? found->serial : 0;
}

// Ends the calling thread's claim of this serial, or with 0 its newest. Says whether there was one.
static bool settle(pt_object *object, uint64_t serial, bool is_done) {
  pt_channel *channel = lock_channel(object);
  if (!serial) serial = newest_own_serial(channel);
  claim **link = &channel->claims_by_serial[serial % CLAIM_BUCKETS];
  while (*link && (*link)->serial != serial) link = &(*link)->next_in_bucket;
  claim *ended = *link;
  if (!ended || ended->claimer != pt_self->identity) return unlock_channel(object, false, false);
  *link = ended->next_in_bucket;
  *(ended->newer ? &ended->newer->older : &channel->newest_claim) = ended->older;
  if (ended->older) ended->older->newer = ended->newer;
  if (ended->message && !is_done) prepend(channel, ended->message);
  channel->claimed--;
  unlock_channel(object, ended->message && (!is_done || is_drained(channel)), 0);
  if (channel->store) pt_named_settle(object, channel->store, ended->cell, is_done);
  if (is_done) pt_message_free(ended->message);
  free(ended);
  return true;
}

static void owner_ended(pt_object *object) {
  while (pt_shares_of(object)) {
    settle(object, 0, /*is_done=*/false);
    pt_share_drop(object);
  }
}

void shim_channel_settle(int id, double serial, bool is_done) {
  pt_object *object = pt_find(id, PT_KIND_CHANNEL);
  if (pt_shares_of(object) && settle(object, (uint64_t)serial, is_done)) pt_share_drop(object);
}

static bool has_claims(pt_object *object) { return ((pt_channel *)object->detail)->claimed > 0; }

const pt_kind_ops pt_CHANNEL_ops = {.reclaim = reclaim,
                                    .in_use = has_claims,
                                    .owner_ended = owner_ended,
                                    .waited_on = is_waited_on,
                                    .waited_on_covers_tasks = true,
                                    .disposed = drop_messages,
                                    .cancel_reservation = cancel_reservation};

static int format(pt_object *object, PT_UNUSED pt_object *attr, const void *capacity) {
  pt_channel *channel = object->detail;
  channel->capacity = (uint32_t)fmin(*(const double *)capacity, UINT32_MAX);
  if (channel->store) pt_store_format(channel->store, channel->capacity, (uint64_t[2]){0});
  return 0;
}

// In a region every opener calls this, with the region's lock, and all but one get EBUSY.
int shim_channel_init(int id, double capacity, int lock_id) {
  pt_object *object = pt_find(id, PT_KIND_CHANNEL), *lock = pt_find(lock_id, PT_KIND_LOCK);
  if (!object || !object->parent != !lock) return PT_OWN_ANSWER(EINVAL);
  if (!__atomic_load_n(&object->detail, __ATOMIC_ACQUIRE)) {
    pt_channel *channel = calloc(1, sizeof *channel);
    if (!channel) return ENOMEM;
    pthread_mutex_init(&channel->lock, NULL);
    bool is_whole = !lock || (channel->store = pt_named_open(object, lock));
    if (!is_whole || !__sync_bool_compare_and_swap(&object->detail, NULL, channel))
      free_channel(channel);
    if (!is_whole) return ENOMEM;
  }
  return pt_initialize(id, PT_KIND_CHANNEL, format, &capacity);
}

// The message that the calling thread is blocked sending, or NULL if it is reserving a place.
static _Thread_local pt_message *sending;

// Each attempt is given its patience for a store's lock in place of an epoch.
static int try_send(pt_object *object, double patience) {
  pt_channel *channel = object->detail;
  if (channel->store)
    return sending ? pt_named_send(object, channel->store, sending, patience) : EINVAL;
  if (!channel->closed && is_full(channel)) return EBUSY;
  lock_channel(object);
  if (pt_self->terminated) return unlock_channel(object, false, PT_STOPPED);
  if (channel->closed || is_full(channel))
    return unlock_channel(object, false, channel->closed ? EPIPE : EBUSY);
  if (sending) return unlock_channel(object, append(object, sending), 0);
  channel->reserved++;
  return unlock_channel(object, false, 0);
}

// Takes the oldest message. With `claimed`, that keeps it, and the caller reads a view.
static int take(pt_object *object, double patience, claim *claimed) {
  pt_channel *channel = object->detail;
  if (channel->store)
    return pt_named_receive(object, channel->store, patience, claimed ? &claimed->cell : NULL);
  if (!channel->closed && channel->size == 0) {
    if (!PT_PEEK(channel->is_starved)) channel->is_starved = true;
    return EBUSY;
  }
  lock_channel(object);
  if (pt_self->terminated) return unlock_channel(object, false, PT_STOPPED);
  PT_POKE(channel->is_starved, !channel->first);
  pt_message *message = channel->first;
  if (!message) return unlock_channel(object, false, is_drained(channel) ? EPIPE : EBUSY);
  pt_message *opened = claimed ? pt_message_view(message) : message;
  if (!opened) return unlock_channel(object, false, ENOMEM);
  bool was_full = is_full(channel);
  channel->first = message->next;
  channel->size--;
  channel->claimed += claimed != NULL;
  unlock_channel(object, was_full || is_drained(channel), 0);
  message->next = NULL;
  pt_message_open(opened);
  if (claimed) pt_out()->message.attempts = ++(claimed->message = message)->attempts;
  return 0;
}

static int try_receive(pt_object *object, double patience) { return take(object, patience, NULL); }

static int take_claim(pt_object *object, void *patience) {
  pt_channel *channel = object->detail;
  if (!channel->claims_by_serial) {
    claim **none = NULL, **buckets = calloc(CLAIM_BUCKETS, sizeof *buckets);
    if (!buckets) return ENOMEM;
    if (!atomic_compare_exchange_strong(&channel->claims_by_serial, &none, buckets)) free(buckets);
  }
  claim *made = calloc(1, sizeof *made);
  int status = made ? take(object, *(double *)patience, made) : ENOMEM;
  if (status) {
    free(made);
    return status;
  }
  lock_channel(object);
  channel->claimed += channel->store != NULL;
  made->claimer = pt_self->identity;
  if ((made->older = channel->newest_claim)) made->older->newer = made;
  channel->newest_claim = made;
  pt_out()->message.claim = (double)(made->serial = ++channel->last_serial);
  claim **bucket = &channel->claims_by_serial[made->serial % CLAIM_BUCKETS];
  made->next_in_bucket = *bucket;
  *bucket = made;
  return unlock_channel(object, false, 0);
}

static int try_claim(pt_object *object, double patience) {
  return pt_share_take(object, take_claim, &patience);
}

static int spin(pt_object *object, pt_attempt attempt) {
  pt_channel *channel = object->detail;
  if (channel->waits_without_spin > 0) {
    channel->waits_without_spin--;
    return EBUSY;
  }
  bool covers_others = attempt != try_send && !channel->store;
  int status = EBUSY;
  channel->spinning_receivers += covers_others;
  for (double until = pt_now(CLOCK_MONOTONIC) + SPIN_US / 1e3;
       status == EBUSY && pt_now(CLOCK_MONOTONIC) < until;) {
    status = attempt(object, 0);
  }
  channel->spinning_receivers -= covers_others;
  if (covers_others && channel->size) pt_notify(object);
  int penalty =
      status == EBUSY ? (int)fmin(2 * channel->spin_penalty + FEWEST_SKIPPED, MOST_SKIPPED) : 0;
  channel->waits_without_spin = channel->spin_penalty = penalty;
  return status;
}

// A task with a `timeout` spins, and then gives EBUSY.
static int run(pt_object *object, pt_attempt attempt, pt_mode mode, double timeout) {
  if (pt_self->terminated) return PT_STOPPED;
  if (mode == PT_MODE_BLOCKING && pt_cancel_is_due(PT_CANCELLATION_POINT)) return PT_CANCELED;
  double patience = mode == PT_MODE_TRYING ? TRY_PATIENCE_MS
                    : mode == PT_MODE_TASK ? TASK_PATIENCE_MS
                                           : fmin(timeout, PT_SLICE_MS);
  int status = attempt(object, patience);
  if (status == EBUSY && timeout > 0 && pt_can_block()) status = spin(object, attempt);
  if (status != EBUSY || mode != PT_MODE_BLOCKING) return status;
  pt_deadline deadline = pt_deadline_after(timeout);
  deadline.cancellation = PT_CANCELLATION_POINT;
  return pt_await(object, attempt, patience, &deadline);
}

// A debugger can run JavaScript inside a wait, and that may send too.
static int send_or_reserve(pt_object *object, pt_message *message, pt_mode mode, double timeout) {
  pt_message *outer = sending;
  sending = message;
  int status = run(object, try_send, mode, timeout);
  sending = outer;
  return status;
}

// Sends the outgoing message, or else frees it. EBUSY if the channel is full, and EPIPE if closed.
int shim_channel_send(int id, int mode, double timeout) {
  pt_message *message = pt_message_take_outgoing();
  pt_object *object = message ? pt_use(id, PT_KIND_CHANNEL) : NULL;
  int status = object ? pt_unpin(object, send_or_reserve(object, message, (pt_mode)mode, timeout))
                      : PT_OWN_ANSWER(EINVAL);
  // A store has a copy.
  if (status || object->parent) pt_message_free(message);
  return status;
}

// Whether a message of this size could never be sent.
int shim_channel_is_too_small(int id, double size) {
  pt_object *object = pt_find(id, PT_KIND_CHANNEL);
  const pt_store *store = object && object->detail ? ((pt_channel *)object->detail)->store : NULL;
  return store && pt_store_cells_for((uint64_t)size) > store->cell_count;
}

// Takes a place for a message. After a success, call shim_channel_commit.
int shim_channel_reserve(int id, int mode, double timeout) {
  if (pt_self->environment->reservation) return PT_OWN_ANSWER(EDEADLK);
  PT_USE(object, id, CHANNEL);
  int status = send_or_reserve(object, NULL, (pt_mode)mode, timeout);
  if (status) return pt_unpin(object, status);
  pt_retain(pt_self->environment->reservation = object);
  return 0;
}

// Puts the outgoing message in the reserved place. With no such message it gives the place up.
void shim_channel_commit(void) {
  pt_object *object = pt_self->environment->reservation;
  pt_self->environment->reservation = NULL;
  if (object) end_reservation(object, pt_message_take_outgoing());
}

// Opens the oldest message. EBUSY if there is none, and EPIPE if there never will be.
int shim_channel_receive(int id, int mode, double timeout) {
  PT_USE(object, id, CHANNEL);
  return pt_unpin(object, run(object, try_receive, (pt_mode)mode, timeout));
}

// The same as a claim. Out, beside the message: its attempts, and the claim's serial.
int shim_channel_claim(int id, int mode, double timeout) {
  PT_USE(object, id, CHANNEL);
  return pt_unpin(object, run(object, try_claim, (pt_mode)mode, timeout));
}

// Returns the message that the caller has just received to the front, unread.
void shim_channel_put_back(int id) {
  pt_object *object = pt_find(id, PT_KIND_CHANNEL);
  pt_message *message = pt_self->environment->incoming;
  if (!object || !object->detail || !message) return;
  pt_self->environment->incoming = NULL;
  prepend(lock_channel(object), message);
  unlock_channel(object, true, 0);
}

int shim_channel_close(int id) {
  PT_USE(object, id, CHANNEL);
  pt_channel *channel = lock_channel(object);
  channel->closed = true;
  if (channel->store) channel->store->header->closed = true;
  return pt_unpin(object, unlock_channel(object, true, 0));
}

int shim_channel_read(int id) {
  PT_USE(object, id, CHANNEL);
  pt_channel *channel = object->detail;
  pt_results *out = pt_out();
  out->channel.size = channel->size;
  out->channel.claimed = channel->claimed;
  out->channel.capacity = channel->capacity;
  out->channel.closed = channel->closed;
  if (channel->store) pt_named_read(object, channel->store);
  if (out->channel.capacity == UINT32_MAX) out->channel.capacity = INFINITY;
  return pt_unpin(object, 0);
}
