/* Splices that leave records. A redo record repeats a splice. An undo record is the redo record
 * of its inverse, followed by its own size so that the buffer can be read backwards. */
#ifndef JOURNAL_H
#define JOURNAL_H

#include "sequence/scatter.h"
#include "sequence/splice.h"

/* The piece's bytes must not lie in the journal. */
int journal_insert(dt_sequence *sequence, int64_t at, Reader piece);
int journal_remove(dt_sequence *sequence, int64_t from, int64_t to);
int journal_swap(dt_sequence *sequence, int64_t from, int64_t middle, int64_t to);
/* These may be two splices, so they need a scope. They take what splice_wrap, splice_unwrap and
 * splice_replace do, but of any size. So a piece still shares no id with what it replaces. */
int journal_wrap(dt_sequence *sequence, int64_t from, int64_t to, Reader opening);
int journal_unwrap(dt_sequence *sequence, int64_t from, int64_t to);
int journal_replace(dt_sequence *sequence, int64_t from, int64_t to, Reader piece);
/* Records a splice for each spot, from the last. It needs a scope too. */
int journal_scatter(dt_sequence *sequence, Scatter all);

int journal_finish_rollback(dt_sequence *sequence);

/* A splice is three notes: where it starts, the middle of a swap or one of these, and its end. */
enum { NOTED_INSERTION = -1, NOTED_REMOVAL = -2 };

/* The trail of a view's splices, or NULL if it never changes. */
static inline Trail *splices_of(dt_view *view) {
    return view->outline == &avl_outline ? &((dt_sequence *)view)->journal.splices : NULL;
}

#endif
