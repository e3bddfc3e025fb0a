/* The three changes of content that every edit is made of. Each happens whole or not at all, takes
 * positions that are in range, and knows nothing of parentheses or of the journal. */
#ifndef SPLICE_H
#define SPLICE_H

#include "piece.h"
#include "sequence.h"

enum { MOST_SMALL_BITS = 256 };

/* Up to this many bits go into a block as it stands. */
static inline int small_piece_bits(const dt_sequence *sequence) {
    return (int)lesser(sequence->block_bits / 4, MOST_SMALL_BITS);
}

int splice_insert(dt_sequence *sequence, int64_t at, const Piece *piece);
int splice_remove(dt_sequence *sequence, int64_t from, int64_t to);
/* Exchanges [from, middle) and [middle, to), neither of them empty, in O(log n). */
int splice_swap(dt_sequence *sequence, int64_t from, int64_t middle, int64_t to);

/* Two parentheses that are near each other can go in or out at the cost of one, where this allows.
 * `growth` is 2 or -2. */
bool splice_fits_pair(const dt_sequence *sequence, int64_t from, int64_t to, int growth);
/* Around a range that is not empty. */
int splice_wrap(dt_sequence *sequence, int64_t from, int64_t to, const Piece *opening);
/* Removes the first and last bits of a range; the last must be a zero. */
int splice_unwrap(dt_sequence *sequence, int64_t from, int64_t to);

#endif
