/* Keeping blocks within their sizes. */
#include "sequence/reblocking.h"

static int length_of(const dt_sequence *sequence, Handle handle) {
    return handle ? sequence_block(sequence, handle)->length : 0;
}

/* Moves the last bits of a block to the next one, or its first bits to the previous one. */
static int transfer(dt_sequence *sequence, Handle giver, Handle taker, int count, bool forward) {
    const Kernels *kernels = sequence->view.kernels;
    int from = forward ? length_of(sequence, giver) - count : 0;
    int at = forward ? 0 : length_of(sequence, taker);
    TRY(sequence_reserve_in(sequence, taker, count));
    Block *source = sequence_block(sequence, giver), *target = sequence_block(sequence, taker);
    if (sequence->view.has_ids) {
        int ones = forward ? kernels->rank(source, from)
                           : block_ones(target) + kernels->rank(source, count);
        TRY(register_redistribute(&sequence->view.ids, &sequence->tally, forward ? giver : taker,
                                  forward ? taker : giver, ones));
    }
    Span span = {from, from + count};
    block_splice(kernels, target, (Span){at, at}, source->words, span);
    block_splice(kernels, source, span, NULL, (Span){0});
    sequence_refresh(sequence, giver);
    sequence_refresh(sequence, taker);
    return DT_OK;
}

static int64_t split_block(dt_sequence *sequence, Place place) {
    TRY(sequence_reserve_handles(sequence, 1));
    int count = length_of(sequence, place.block) - place.at;
    Handle tail = sequence_new_block(sequence, 0, count);
    if (!tail)
        return DT_NO_MEMORY;
    int status = transfer(sequence, place.block, tail, count, true);
    if (status != DT_OK) {
        sequence_free_block(sequence, tail);
        return status;
    }
    avl_paste(&sequence->avl, leaf_of(tail), avl_next(&sequence->avl, place.block));
    return tail;
}

int64_t cut_block(dt_sequence *sequence, int64_t position) {
    if (position == sequence->view.length)
        return 0;
    Place place = place_at(&sequence->view, position);
    return place.at == 0 ? place.block : split_block(sequence, place);
}

void drop_block(dt_sequence *sequence, Handle handle) {
    avl_cut(&sequence->avl, handle, avl_next(&sequence->avl, handle));
    sequence_free_block(sequence, handle);
}

/* A block splits only between heavy neighbours and merges only between light ones, so editing
 * back and forth at one spot does not split and merge each time. */
int relieve_block(dt_sequence *sequence, Handle handle) {
    Handle previous = avl_previous(&sequence->avl, handle), next = avl_next(&sequence->avl, handle);
    bool forward = !previous || (next && length_of(sequence, next) < length_of(sequence, previous));
    Handle lighter = forward ? next : previous;
    int length = length_of(sequence, handle), usual = sequence->block_bits * 3 / 2;
    if (lighter && length_of(sequence, lighter) <= usual) {
        int count = (int)greater((length - length_of(sequence, lighter)) / 2, usual / 6);
        return transfer(sequence, handle, lighter, count, forward);
    }
    TRY(split_block(sequence, (Place){handle, length / 2}));
    return DT_OK;
}

/* Returns the block that now holds the content of this one. */
static int64_t mend_block(dt_sequence *sequence, Handle handle) {
    const Avl *avl = &sequence->avl;
    while (length_of(sequence, handle) < sequence->block_bits && avl->leaf_count > 1) {
        Handle previous = avl_previous(avl, handle), next = avl_next(avl, handle);
        bool forward = length_of(sequence, next) > length_of(sequence, previous);
        Handle heavier = forward ? next : previous;
        int length = length_of(sequence, handle), total = length + length_of(sequence, heavier);
        if (total > 2 * sequence->block_bits) {
            TRY(transfer(sequence, heavier, handle, total / 2 - length, !forward));
        } else {
            TRY(transfer(sequence, handle, heavier, length, forward));
            drop_block(sequence, handle);
            handle = heavier;
        }
    }
    return handle;
}

void mend_seam(dt_sequence *sequence, int64_t position) {
    for (int64_t at = greater(position - 1, 0); at <= position; at++)
        if (mend_block(sequence, place_at(&sequence->view, at).block) < 0)
            sequence->ragged = true;
}

int mend_all(dt_sequence *sequence) {
    for (int64_t at = avl_first(&sequence->avl); at; at = avl_next(&sequence->avl, (Handle)at)) {
        at = mend_block(sequence, (Handle)at);
        TRY(at);
    }
    sequence->ragged = false;
    return DT_OK;
}
