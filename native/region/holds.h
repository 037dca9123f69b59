// A process's reads and permits of an object in a region. holds.c describes how they are recorded.
#pragma once

#include "objects/object.h"

// The threads of a process share its file locks and each object's `holds`, so they take turns.
// Everything below is called between these two.
void pt_holds_begin(void);
void pt_holds_end(void);

// Gives EBUSY while another process excludes readers, which lasts only an instant.
int pt_holds_record_read(pt_object *);
// Succeeds only if no other process has a read on record, and then keeps them from recording one.
bool pt_holds_exclude_readers(pt_object *);
// Undoes either of the two calls above.
void pt_holds_drop_read(pt_object *);

// Makes the record one more than `holds`.
int pt_holds_record_permit(pt_object *);
// Makes the record equal to `holds`.
void pt_holds_trim_permits(pt_object *);
// The permits of other processes. A count is exact only while no permit can be taken.
uint32_t pt_holds_count_others(pt_object *);
typedef enum { PT_TAKING_PERMIT, PT_COUNTING_PERMITS } pt_permit_step;
// Taking and counting exclude each other, but takers may overlap. Gives false rather than wait.
bool pt_holds_enter(pt_object *, pt_permit_step);
void pt_holds_exit(pt_object *);
