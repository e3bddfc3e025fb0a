/* An editable sequence: its blocks, the AVL tree over them, and its journal.
 *
 * There is always a block, and only a lone one may be empty. Blocks hold block_bits to
 * 2 * block_bits bits, unless one is alone or `ragged` is set.
 */
#ifndef SEQUENCE_H
#define SEQUENCE_H

#include "base/trail.h"
#include "sequence/avl.h"
#include "sequence/view.h"

typedef struct {
    dt_buffer undo, redo;
    bool keeps_undo, keeps_redo;
    dt_mark rollback_target; /* valid while the view is rolling back */
    Trail splices;
} Journal;

struct dt_sequence {
    dt_view view; /* first, so that an outline can find its sequence */
    Avl avl;
    Journal journal;
    size_t tally, blocks_size;
    int block_bits;
    bool ragged; /* memory ran out while short blocks were being mended */
};

extern const Outline avl_outline;

static inline Block *sequence_block(const dt_sequence *sequence, Handle handle) {
    return (Block *)(uintptr_t)sequence->view.blocks[handle];
}

/* Makes room in the pool for more blocks. */
int sequence_reserve_handles(dt_sequence *sequence, int64_t count);
/* An empty block outside the tree, chained after `previous`, or 0. The pool must have room. */
Handle sequence_new_block(dt_sequence *sequence, Handle previous, int length);
/* The block must be outside the tree. Its ids go with it. */
void sequence_free_block(dt_sequence *sequence, Handle handle);
int sequence_reserve_in(dt_sequence *sequence, Handle handle, int extra_bits);
/* Follows a change to a block: gives back spare room and updates the summaries above. */
void sequence_refresh(dt_sequence *sequence, Handle handle);
/* Shrinks a pool that is mostly free, if memory allows. Handles change. */
void sequence_compact(dt_sequence *sequence);

#endif
