/* Journalled changes by position, which the edits of trees and of embeddings share. Each may be
 * several splices, so it needs a scope. An id given to one must be unused and below the next id. */
#ifndef RANGE_EDITS_H
#define RANGE_EDITS_H

#include "sequence/journal.h"

typedef struct {
    int64_t from, to;
} Range;

/* A new id; 0 in a sequence without ids. */
int64_t take_id(dt_sequence *sequence);
int put_bit(dt_sequence *sequence, int64_t at, bool bit, int64_t id);
/* Puts a one and a zero around a balanced range. */
int put_pair(dt_sequence *sequence, Range range, int64_t id);
/* The same bit at both ends of a range, in a sequence without ids. */
int put_twins(dt_sequence *sequence, Range range, bool bit);
/* Removes the first and last bits of a range; the last must have no id. */
int remove_pair(dt_sequence *sequence, Range range);
int replace_bit(dt_sequence *sequence, int64_t at, bool bit, int64_t id);
/* `ids` is NULL in a sequence without them. */
int replace_range(dt_sequence *sequence, Range range, const uint8_t *bits, int64_t length,
                  const int64_t *ids);
/* Exchanges [from, middle) and [middle, to). */
int swap_ranges(dt_sequence *sequence, int64_t from, int64_t middle, int64_t to);
/* Turns a node's range ( Q R ) into ( R Q ), where R starts at `gap`. The node around the gap takes
 * the top, and the path to it is reversed. Every node keeps its id. */
int rotate_subtree(dt_sequence *sequence, Range range, int64_t gap);

#endif
