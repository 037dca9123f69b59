// A channel is a queue of messages under a mutex that is never held while JavaScript runs, so a
// thread that is stopped cannot leave it locked.
//
// A waiter takes nothing until its own attempt succeeds: see event.h. It sleeps only after finding
// the queue empty or full, so the event moves only when the queue stops being one of those.
//
// A sender whose value has things to transfer must not lose them to a send that then fails. So it
// reserves a place first, and commits the message afterwards. A reserved place counts towards the
// capacity, and a closed channel is not drained while there is one.
#include <math.h>
#include <stdlib.h>

#include "base/futex.h"
#include "objects/environment.h"
#include "objects/message.h"
#include "objects/pin.h"
#include "waiting/event.h"

// A blocked thread spins for longer than a sleeping one takes to wake, so that two threads which
// answer each other soon stop sleeping. After a spin that fails, the next few waits skip the spin.
enum { SPIN_US = 40, WAITS_WITHOUT_SPIN = 16, LOCK_TRIES = 100 };

typedef struct {
  pthread_mutex_t lock;
  pt_message *first, *last;
  uint32_t capacity;
  // These change under the lock.
  _Atomic uint32_t size, reserved;
  _Atomic bool closed;
  _Atomic bool is_starved;  // a receiver has found it empty since a value last went in or out
  _Atomic int waits_without_spin;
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
  return channel->closed && channel->reserved == 0 && channel->size == 0;
}

// Says whether the queue was empty.
static bool append(pt_object *object, pt_message *message) {
  pt_channel *channel = object->detail;
  pt_message_weaken(message, object);
  PT_POKE(channel->is_starved, false);
  *(channel->first ? &channel->last->next : &channel->first) = message;
  channel->last = message;
  return channel->size++ == 0;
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

static void reclaim(pt_object *object) {
  drop_messages(object);
  if (object->detail) pthread_mutex_destroy(&((pt_channel *)object->detail)->lock);
  free(object->detail);
}

// Ends the calling environment's reservation, with a message or without.
static void end_reservation(pt_object *object, pt_message *message) {
  pt_channel *channel = lock_channel(object);
  bool was_empty = message && append(object, message);
  channel->reserved--;
  unlock_channel(object, was_empty || !message, 0);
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

const pt_kind_ops pt_CHANNEL_ops = {.reclaim = reclaim,
                                    .waited_on = is_waited_on,
                                    .waited_on_covers_tasks = true,
                                    .disposed = drop_messages,
                                    .cancel_reservation = cancel_reservation};

int shim_channel_init(int id, double capacity) {
  pt_object *object = pt_find(id, PT_KIND_CHANNEL);
  if (!object || object->detail) return PT_OWN_ANSWER(EINVAL);
  pt_channel *channel = object->detail = calloc(1, sizeof *channel);
  if (!channel) return ENOMEM;
  pthread_mutex_init(&channel->lock, NULL);
  channel->capacity = (uint32_t)fmin(capacity, UINT32_MAX);
  object->state->ready = true;
  return 0;
}

// The message that the calling thread is blocked sending, or NULL if it is reserving a place.
static _Thread_local pt_message *sending;

static int try_send(pt_object *object, PT_UNUSED double epoch) {
  pt_channel *channel = object->detail;
  if (!channel->closed && is_full(channel)) return EBUSY;
  lock_channel(object);
  if (pt_self->terminated) return unlock_channel(object, false, PT_STOPPED);
  if (channel->closed || is_full(channel))
    return unlock_channel(object, false, channel->closed ? EPIPE : EBUSY);
  if (sending) return unlock_channel(object, append(object, sending), 0);
  channel->reserved++;
  return unlock_channel(object, false, 0);
}

static int try_receive(pt_object *object, PT_UNUSED double epoch) {
  pt_channel *channel = object->detail;
  if (!channel->closed && channel->size == 0) {
    if (!PT_PEEK(channel->is_starved)) channel->is_starved = true;
    return EBUSY;
  }
  lock_channel(object);
  if (pt_self->terminated) return unlock_channel(object, false, PT_STOPPED);
  PT_POKE(channel->is_starved, !channel->first);
  pt_message *message = channel->first;
  if (!message) return unlock_channel(object, false, is_drained(channel) ? EPIPE : EBUSY);
  bool was_full = is_full(channel);
  channel->first = message->next;
  channel->size--;
  unlock_channel(object, was_full || is_drained(channel), 0);
  message->next = NULL;
  pt_message_open(message);
  return 0;
}

static int spin(pt_object *object, pt_attempt attempt) {
  pt_channel *channel = object->detail;
  if (channel->waits_without_spin > 0) {
    channel->waits_without_spin--;
    return EBUSY;
  }
  for (double until = pt_now(CLOCK_MONOTONIC) + SPIN_US / 1e3; pt_now(CLOCK_MONOTONIC) < until;) {
    int status = attempt(object, 0);
    if (status != EBUSY) return status;
  }
  channel->waits_without_spin = WAITS_WITHOUT_SPIN;
  return EBUSY;
}

static int run(pt_object *object, pt_attempt attempt, pt_mode mode, double timeout) {
  if (pt_self->terminated) return PT_STOPPED;
  if (mode != PT_MODE_TRYING && pt_cancel_is_due(PT_CANCELLATION_POINT)) return PT_CANCELED;
  int status = attempt(object, 0);
  if (status != EBUSY || mode != PT_MODE_BLOCKING) return status;
  if (timeout > 0 && pt_can_block() && (status = spin(object, attempt)) != EBUSY) return status;
  pt_deadline deadline = pt_deadline_after(timeout);
  deadline.cancellation = PT_CANCELLATION_POINT;
  return pt_await(object, attempt, 0, &deadline);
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
  if (status) pt_message_free(message);
  return status;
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

// Returns the message that the caller has just received to the front, unread.
void shim_channel_put_back(int id) {
  pt_object *object = pt_find(id, PT_KIND_CHANNEL);
  pt_message *message = pt_self->environment->incoming;
  if (!object || !object->detail || !message) return;
  pt_self->environment->incoming = NULL;
  pt_channel *channel = lock_channel(object);
  if (!(message->next = channel->first)) channel->last = message;
  channel->first = message;
  channel->size++;
  unlock_channel(object, true, 0);
}

int shim_channel_close(int id) {
  PT_USE(object, id, CHANNEL);
  lock_channel(object)->closed = true;
  return pt_unpin(object, unlock_channel(object, true, 0));
}

int shim_channel_read(int id) {
  PT_USE(object, id, CHANNEL);
  pt_channel *channel = object->detail;
  pt_results *out = pt_out();
  out->channel.size = channel->size;
  out->channel.capacity = channel->capacity == UINT32_MAX ? INFINITY : (double)channel->capacity;
  out->channel.closed = channel->closed;
  return pt_unpin(object, 0);
}
