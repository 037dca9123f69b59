// The Semaphore between processes: the orphans and the limit in native/classes/semaphore.c. Three
// processes share two permits, and any of them may be killed at any step. With LIMITS, two processes
// share one permit, and the limit is set to 0, 1 or 2 at any step.
//
// It leaves out: the line, sleeping and waking, signals, a process with several permits or threads,
// overflow, and weak memory ordering.

#ifdef LIMITS
#define PERMITS 1
#define EVERYBODY 3
#else
#define PERMITS 2
#define EVERYBODY 7
#endif
#define BIT(process) (1 << (process))
#define count(set) (((set) & 1) + ((set) >> 1 & 1) + ((set) >> 2 & 1))

byte value = PERMITS, out;      // the two halves of the word
byte lent;                      // the loans, which are all permits here
byte limit = PERMITS;
byte highest[3];                // for the assertions: the highest limit during each attempt
byte records, takers, counters; // the file locks: slots, and slot 0 shared or exclusive
byte killed, finished;
byte holding;                   // for the assertions; a killed process holds until it has gone

#define add(set) set = set | BIT(me)
#define remove(set) set = set & ~BIT(me)

#ifdef NO_SLOT_ZERO
#define MAY_TAKE true
#define MAY_COUNT true
#else
#define MAY_TAKE (!counters)
#define MAY_COUNT (!counters && !takers)
#endif

#ifdef NO_COMPARE
#define IS_UNCHANGED true
#else
#define IS_UNCHANGED (out + lent == seen)
#endif

// Returns `due` permits, to the host's word first.
inline uncount() {
  atomic { seen = (out < due -> out : due); value = value + seen; out = out - seen; due = due - seen; seen = 0 };
  atomic { lent = (lent < due -> 0 : lent - due); due = 0 }
}

// The C counts once beforehand only to save work, so the model leaves that out and may count at any
// time.
inline return_orphans() {
  if
  :: atomic { MAY_COUNT -> add(counters) };
    do
    :: atomic { seen = out; due = 0 };
      seen = seen + lent;
      due = due + (records & 1);
      due = due + (records >> 1 & 1);
      due = due + (records >> 2 & 1);
      atomic {
        if
        :: IS_UNCHANGED ->
          due = (seen > due -> seen - due : 0);
          seen = 0;
          assert(due + count(holding) <= out + lent); // only the permits of the dead come back
          break
        :: else
        fi
      }
    od;
    uncount();
    remove(counters)
  :: !MAY_COUNT
  fi
}

// The C's look at the balance beforehand is left out too, since it may be stale by now.
inline take_permit() {
  if
  :: atomic { MAY_TAKE -> add(takers); highest[me] = limit };
#ifndef NO_RECORD
    add(records);
#endif
    if
    :: atomic { lent + PERMITS < limit -> lent++; has = true }
    :: else ->
      atomic {
        if
        :: value -> value--; out++; has = true
        :: else
        fi
      }
    fi;
    if
    :: !has -> remove(records)
    :: else
    fi;
    remove(takers)
  :: !MAY_TAKE
  fi
}

#ifdef NO_SECOND_LOOK
#define IS_COVERED true
#else
#define IS_COVERED (value + limit >= PERMITS + seen)
#endif

inline use_permit() {
  do
  :: seen = lent;
    due = IS_COVERED;
    if
    :: seen == lent -> break
    :: else
    fi
  od;
  atomic {
    if
    :: due -> add(holding); assert(count(holding) <= highest[me])
    :: else
    fi;
    seen = 0; due = 0
  }
}

inline return_permit() {
#ifdef NO_RECORD_LAST
  remove(records);
#endif
  atomic { remove(holding); has = false; due = 1 };
  uncount();
  remove(records)
}

proctype process(byte me) {
  byte seen, due;
  bool has;
  {
    do
    :: return_orphans()
    :: take_permit();
      if
      :: has -> use_permit(); return_permit()
      :: else
      fi
    :: break
    od
  } unless { killed & BIT(me) };
  atomic {
    remove(records); remove(takers); remove(counters); remove(holding); add(finished);
    add(killed);
    seen = 0; due = 0; has = false
  }
}

inline set_limit(to) {
  atomic {
    limit = to;
    highest[0] = (highest[0] < to -> to : highest[0]);
    highest[1] = (highest[1] < to -> to : highest[1])
  }
}

init {
  byte me = 3, seen, due;
  atomic {
    run process(0); run process(1);
#ifndef LIMITS
    run process(2)
#endif
  };
  do
  :: killed = killed | BIT(0)
  :: killed = killed | BIT(1)
#ifdef LIMITS
  :: set_limit(0)
  :: set_limit(1)
  :: set_limit(2)
#else
  :: killed = killed | BIT(2)
#endif
  :: finished == EVERYBODY -> break
  od;
#ifndef NO_RETURN_OF_ORPHANS
  return_orphans();
#endif
  assert(value == PERMITS && !lent) // no permit is lost
}
