// A relay is a thread that sleeps on one word, and advances a second word when the first changes.
// With relays, a thread can wait for many words on a kernel that lacks futex_waitv.
#pragma once

#include "base/futex.h"

typedef struct pt_relay pt_relay;

// Gives NULL if no thread can be spared. Both words must last until the relay is stopped.
pt_relay *pt_relay_start(pt_futex_word from, _Atomic uint32_t *to);
// Stays true even if the word has changed back.
bool pt_relay_has_fired(const pt_relay *);
// Ends and frees it. Others that sleep on its word wake early.
void pt_relay_stop(pt_relay *);
