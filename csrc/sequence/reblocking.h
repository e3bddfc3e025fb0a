/* Changes of layout that keep the content: splitting, merging and evening out blocks. So any of
 * them may fail halfway with nothing lost. */
#ifndef REBLOCKING_H
#define REBLOCKING_H

#include "sequence/sequence.h"

/* Makes a block start at a position, and returns it; 0 at the end of the sequence. */
int64_t cut_block(dt_sequence *sequence, int64_t position);
/* Takes a block and its ids from a tree that has others. */
void drop_block(dt_sequence *sequence, Handle handle);
/* Takes a quarter of block_bits or more from a block that is nearly full. */
int relieve_block(dt_sequence *sequence, Handle handle);

/* Brings the blocks on both sides of a position up to size, or marks the sequence ragged. */
void mend_seam(dt_sequence *sequence, int64_t position);
int mend_all(dt_sequence *sequence);

#endif
