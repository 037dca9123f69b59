// A record is on one of two lists: the queue, or the claims. A claimed record names its claimer.
//
// A claimer that cannot get the lock ends its claim with one store, which replaces that name with
// DONE or RELEASED. Whoever has the lock later frees the record, or returns it to the front of the
// queue. A record whose claimer's process has gone is returned in the same way. A death wakes
// nobody, so while there are claims, those who use or wait for the channel look at them every
// PT_SLICE_MS.
#include "classes/named_channel.h"

#include <math.h>
#include <stdlib.h>

#include "objects/environment.h"
#include "region/recovery.h"
#include "region/region.h"
#include "waiting/event.h"

// No thread has either identity.
enum { RELEASED = 1, DONE = 2 };
enum { LOCKED_PAUSE_MS = 10, BRIEF_PATIENCE_MS = 1 };

pt_store *pt_named_open(pt_object *channel, pt_object *lock) {
  const pt_region *region = channel->parent->detail;
  pt_store *store = region->size < PT_LEAST_STORE ? NULL : malloc(sizeof *store);
  if (store) pt_store_lay_out(store, lock, region->base + region->data_at, region->size, 0);
  return store;
}

static void end_claim(pt_store *store, pt_cell cell, bool is_done) {
  pt_list_remove(store, &store->header->claimed, cell);
  if (is_done)
    pt_store_free(store, cell);
  else
    pt_list_add(store, &store->header->records, cell, PT_AS_OLDEST);
  pt_store_commit(store);
}

// Says whether it ended any claim. It goes from the newest, so that values return in their order.
static bool sweep_claims(pt_object *channel, pt_store *store) {
  pt_store_header *header = store->header;
  if (!header->claimed.count) return false;
  int64_t now = pt_now_us(), since = now - header->swept_at;
  bool seeks_deaths = since < 0 || since >= PT_SLICE_MS * 1000 / 2, has_ended_any = false;
  if (!atomic_exchange(&header->has_settled_claims, false) && !seeks_deaths) return false;
  uint64_t living = pt_identity_process_key(pt_self->identity);
  pt_cell cell = header->claimed.newest;
  for (uint32_t left = store->cell_count; cell && left && !store->is_damaged; left--) {
    pt_record *record = pt_store_record(store, cell);
    pt_cell older = record->older;
    uint64_t claimer = record->claimer;
    bool is_suspect = claimer > DONE && seeks_deaths && pt_identity_process_key(claimer) != living;
    if (is_suspect && !pt_identity_has_gone(channel, claimer)) {
      living = pt_identity_process_key(claimer);
    } else if (is_suspect || claimer <= DONE) {
      // The claimer may have finished just before it ended, so its word is read again.
      end_claim(store, cell, record->claimer == DONE);
      has_ended_any = true;
    }
    cell = older;
  }
  if (seeks_deaths) header->swept_at = now;
  return has_ended_any;
}

typedef struct {
  pt_object *channel;
  pt_store *store;
  bool took_lock, has_news;
} visit;

// With damaged totals, a channel could look full to its senders and empty to its receivers.
static bool adds_up(const pt_store *store) {
  const pt_store_header *header = store->header;
  uint64_t queued = header->records.count, claimed = header->claimed.count;
  return header->setting && !queued == !header->records.oldest &&
         !claimed == !header->claimed.newest && !header->used_cells == !(queued + claimed);
}

static int enter(visit *in, double patience) {
  int status = pt_store_enter(in->store, patience, &in->took_lock);
  if (!status && !adds_up(in->store)) in->store->is_damaged = true;
  if (!status) in->has_news = sweep_claims(in->channel, in->store);
  return pt_give(status, LOCKED_PAUSE_MS);
}

static int leave(visit *in, int status) {
  if (status == EBUSY) pt_give(0, in->store->header->claimed.count ? PT_SLICE_MS : INFINITY);
  status = pt_store_leave(in->store, in->took_lock, status);
  if (!in->has_news) return status;
  atomic_thread_fence(memory_order_seq_cst);
  pt_notify(in->channel);
  return status;
}

// Call after freeing room.
static void note_room(visit *in) {
  if (!in->store->header->is_room_wanted) return;
  in->store->header->is_room_wanted = false;
  in->has_news = true;
}

int pt_named_send(pt_object *channel, pt_store *store, const pt_message *message, double patience) {
  pt_store_header *header = store->header;
  uint64_t cells = pt_store_cells_for(message->size);
  visit in = {.channel = channel, .store = store};
  int status = enter(&in, patience);
  if (status) return status;
  if (header->closed) return leave(&in, EPIPE);
  if (header->records.count >= header->setting || cells > pt_store_free_cells(store)) {
    header->is_room_wanted = true;
    return leave(&in, EBUSY);
  }
  in.has_news |= header->records.count == 0;
  pt_cell cell = pt_store_add(store, NULL, 0, message->bytes, message->size);
  pt_list_add(store, &header->records, cell, PT_AS_NEWEST);
  return leave(&in, 0);
}

// Whether it is surely empty and open, as far as can be told without the lock. A change that is
// under way may yet be undone.
static bool is_quiet(const pt_store_header *header) {
  return !header->records.count && !header->claimed.count && !header->journal_size &&
         !header->closed && !header->records.count && header->version == PT_STORE_VERSION;
}

int pt_named_receive(pt_object *channel, pt_store *store, double patience, pt_cell *claimed) {
  pt_store_header *header = store->header;
  if (is_quiet(header)) return pt_give(EBUSY, INFINITY);
  visit in = {.channel = channel, .store = store};
  int status = enter(&in, patience);
  if (status) return status;
  pt_cell cell = header->records.oldest;
  if (!cell) return leave(&in, header->closed && !header->claimed.count ? EPIPE : EBUSY);
  if ((status = pt_store_open(store, cell, NULL, 0))) return leave(&in, status);
  pt_list_remove(store, &header->records, cell);
  pt_record *record = pt_store_record(store, cell);
  if (claimed) {
    // A record in the queue has no claimer, so this word needs no journal.
    record->claimer = pt_self->identity;
    pt_store_put(store, &record->attempts, record->attempts + 1);
    pt_list_add(store, &header->claimed, *claimed = cell, PT_AS_NEWEST);
    pt_out()->message.attempts = record->attempts;
  } else {
    pt_store_free(store, cell);
  }
  note_room(&in);
  in.has_news |= header->closed && !header->records.count;
  return leave(&in, 0);
}

void pt_named_settle(pt_object *channel, pt_store *store, pt_cell cell, bool is_done) {
  pt_record *record = (pt_record *)(store->cells + (size_t)(cell - 1) * PT_CELL_SIZE);
  visit in = {.channel = channel, .store = store};
  if (!pt_self->terminated && pt_store_enter(store, BRIEF_PATIENCE_MS, &in.took_lock) == 0) {
    end_claim(store, cell, is_done);
    note_room(&in);
    in.has_news |= !is_done || store->header->closed;
    leave(&in, 0);
    return;
  }
  record->claimer = is_done ? DONE : RELEASED;
  pt_store_step();
  store->header->has_settled_claims = true;
  pt_notify(channel);
}

void pt_named_read(pt_object *channel, pt_store *store) {
  pt_store_header *header = store->header;
  visit in = {.channel = channel, .store = store};
  bool is_inside = enter(&in, PT_SLICE_MS) == 0;
  pt_results *out = pt_out();
  out->channel.size = header->records.count;
  out->channel.claimed = header->claimed.count;
  out->channel.capacity = header->setting;
  out->channel.closed = header->closed;
  if (is_inside) leave(&in, 0);
}
