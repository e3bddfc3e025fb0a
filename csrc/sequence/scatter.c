/* Rewriting one block for all of its scattered spots. */
#include "sequence/scatter.h"

Scatter last_in_block(const dt_sequence *sequence, Scatter all) {
    uint64_t last = all.spots[all.count - 1];
    Place place = place_at(&sequence->view, spot_at(last));
    int length = sequence_block(sequence, place.block)->length, count = 0;
    int least = sequence->avl.leaf_count > 1 ? sequence->block_bits : 1;
    int room = all.removes ? length - least : 2 * sequence->block_bits - length;
    if (all.removes && place.at + spot_length(last) > length)
        room = 0;
    for (int64_t start = spot_at(last) - place.at; count < lesser(all.count, MOST_IN_BLOCK);) {
        uint64_t spot = all.spots[all.count - 1 - count];
        if (spot_at(spot) < start || (room -= spot_length(spot)) < 0)
            break;
        count++;
    }
    return (Scatter){all.spots + all.count - count, all.ids, count, all.removes};
}

enum { STRIDE = 4 };
typedef uint64_t Stride __attribute__((vector_size(8 * STRIDE), aligned(8), may_alias));

/* Whole strides make the loop easy to predict. So it spoils a stride after what it writes, and
 * reads a word before the source and a stride after it. */
static inline void append_bits(uint64_t *words, int at, const uint64_t *source, int from,
                               int count) {
    uint64_t *first = words + at / 64, mask = low_bits(at % 64), kept = *first & mask;
    int shift = (from - at) & 63;
    source += (from - at % 64) >> 6;
    for (int done = 0; done * 64 <= at % 64 + count; done += STRIDE)
        *(Stride *)(first + done) = *(const Stride *)(source + done) >> shift |
                                    *(const Stride *)(source + done + 1) << 1 << (63 - shift);
    *first = (*first & ~mask) | kept;
}

static const uint64_t SPOT_BITS[STRIDE + 3] = {0, 1}; /* a one, and then zeros */

int splice_scatter(dt_sequence *sequence, Scatter some) {
    const Kernels *kernels = sequence->view.kernels;
    Place place = place_at(&sequence->view, spot_at(some.spots[0]));
    Block *block = sequence_block(sequence, place.block);
    int64_t start = spot_at(some.spots[0]) - place.at;
    uint64_t words[BLOCK_WORDS + STRIDE + 1] = {0}, padded[BLOCK_WORDS + STRIDE + 2] = {0};
    const uint64_t *old = memcpy(padded + 1, block->words, 8 * (size_t)words_for(block->length));
    Run runs[MOST_IN_BLOCK];
    int ranks[MOST_IN_BLOCK], ones = 0, read = 0, written = 0;
    for (const uint64_t *spot = some.spots; spot < some.spots + some.count; spot++) {
        int at = (int)(spot_at(*spot) - start);
        append_bits(words, written, old, read, at - read);
        written += at - read, read = at;
        ranks[ones] = kernels->rank(block, at), runs[ones] = (Run){some.ids[spot_item(*spot)], 1};
        ones += spot_opens(*spot);
        if (some.removes) {
            read += spot_length(*spot);
        } else {
            append_bits(words, written, SPOT_BITS + 1, !spot_opens(*spot), 2);
            written += spot_length(*spot);
        }
    }
    append_bits(words, written, old, read, block->length - read);

    TRY(sequence_reserve_in(sequence, place.block, (int)greater(written - read, 0)));
    TRY(register_scatter(&sequence->view.ids, &sequence->tally, place.block, ranks,
                         some.removes ? NULL : runs, ones));
    block = sequence_block(sequence, place.block);
    block->length = (uint16_t)(block->length + written - read), block->origin = NO_ORIGIN;
    memcpy(block->words, words, 8 * (size_t)words_for(block->length));
    block_summarize(kernels, block);
    sequence_refresh(sequence, place.block);
    sequence->view.length += written - read;
    register_sweep(&sequence->view.ids, &sequence->tally);
    return DT_OK;
}
