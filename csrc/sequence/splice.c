/* Inserting, removing and swapping ranges. A small change is made within one block, and a large
 * one cuts the tree between blocks. */
#include "sequence/splice.h"

#include "sequence/reblocking.h"

enum { SMALL_WORDS = 32 };

/* New bits for a block, with the ids of the ones that come with them. */
typedef struct {
    uint64_t words[SMALL_WORDS + 1];
    Run runs[MOST_SMALL_BITS];
    int length, run_count;
} Unpacked;

static void unpack(const dt_sequence *sequence, const Piece *piece, Unpacked *unpacked) {
    memcpy(unpacked->words, piece->bits, (size_t)piece->length / 64 * 8);
    unpacked->words[piece->length / 64] = partial_word(piece->bits, piece->length);
    unpacked->length = (int)piece->length;
    unpacked->run_count = 0;
    for (RunReader runs = {.bytes = piece->runs};
         sequence->view.has_ids && runs.bytes.at < runs.bytes.end;)
        unpacked->runs[unpacked->run_count++] = runs_take(&runs, FAR);
}

/* Removes the ids of `count` bits from a place on, and brings none. */
static IdSplice ids_of(const dt_sequence *sequence, Place place, int count) {
    const Block *block = sequence_block(sequence, place.block);
    int from = sequence->view.kernels->rank(block, place.at);
    return (IdSplice){from, count ? sequence->view.kernels->rank(block, place.at + count) : from,
                      NULL, 0};
}

/* Replaces the ids of `count` bits by those of `source`, which may be NULL. */
static int splice_ids(dt_sequence *sequence, Place place, int count, const Unpacked *source) {
    if (!sequence->view.has_ids)
        return DT_OK;
    IdSplice splice = ids_of(sequence, place, count);
    if (source)
        splice.runs = source->runs, splice.run_count = source->run_count;
    return register_splice(&sequence->view.ids, &sequence->tally, place.block, splice);
}

static void finish_splice(dt_sequence *sequence, Handle handle, int growth) {
    sequence_refresh(sequence, handle);
    sequence->view.length += growth;
}

/* With `wrapped`, the piece is one bit, and a zero goes that many bits after it. */
static int insert_in_block(dt_sequence *sequence, Place place, const Piece *piece, int wrapped) {
    const Kernels *kernels = sequence->view.kernels;
    Unpacked source;
    unpack(sequence, piece, &source);
    int growth = source.length + (wrapped > 0);
    TRY(sequence_reserve_in(sequence, place.block, growth));
    TRY(splice_ids(sequence, place, 0, &source));
    Block *block = sequence_block(sequence, place.block);
    if (wrapped > 0) { /* The bits between are written again, but their ids stay. */
        if (wrapped + 1 >= 64)
            source.words[(wrapped + 1) / 64] = 0;
        kernels->copy_bits(source.words, 1, block->words, place.at, wrapped);
    }
    block_splice(kernels, block, (Span){place.at, place.at + wrapped}, source.words,
                 (Span){0, wrapped + growth});
    finish_splice(sequence, place.block, growth);
    return DT_OK;
}

static int insert_small(dt_sequence *sequence, int64_t at, const Piece *piece) {
    Place place = place_at(&sequence->view, at);
    if (sequence_block(sequence, place.block)->length + piece->length <= 2 * sequence->block_bits)
        return insert_in_block(sequence, place, piece, 0);
    int64_t start = at - place.at, length = sequence_block(sequence, place.block)->length;
    int status = relieve_block(sequence, place.block);
    if (status == DT_OK)
        status = insert_in_block(sequence, place_at(&sequence->view, at), piece, 0);
    /* The halves of a split may each be a few bits short. */
    mend_seam(sequence, start);
    mend_seam(sequence, start + length + (status == DT_OK ? piece->length : 0));
    return status;
}

/* Blocks outside the tree, in order. */
typedef struct {
    Handle first, last;
    uint32_t count;
    dt_buffer runs; /* scratch */
} Chain;

static int extend_chain(dt_sequence *sequence, Chain *chain, const Piece *piece, int64_t from,
                        int length, RunReader *runs) {
    const Kernels *kernels = sequence->view.kernels;
    Handle handle = sequence_new_block(sequence, chain->last, length);
    if (!handle)
        return DT_NO_MEMORY;
    chain->first = chain->first ? chain->first : handle;
    chain->last = handle;
    chain->count++;

    Block *block = sequence_block(sequence, handle);
    piece_copy_bits(kernels, piece, from, length, block->words, 0);
    block->length = (uint16_t)length;
    block_summarize(kernels, block);
    avl_refresh(&sequence->avl, handle, block);
    if (!sequence->view.has_ids)
        return DT_OK;
    TRY(runs_list(runs, block_ones(block), &chain->runs));
    return register_fill(&sequence->view.ids, &sequence->tally, handle, &chain->runs);
}

static int build_chain(dt_sequence *sequence, const Piece *piece, Chain *chain) {
    int usual = sequence->block_bits * 3 / 2;
    int64_t count = (piece->length + usual - 1) / usual, from = 0;
    RunReader runs = {.bytes = piece->runs};
    TRY(sequence_reserve_handles(sequence, count));
    if (sequence->view.has_ids)
        TRY(idmap_cover(&sequence->view.ids.map, &sequence->tally, sequence->view.next_id));
    for (; count > 0; count--) {
        int length = (int)((piece->length - from) / count);
        TRY(extend_chain(sequence, chain, piece, from, length, &runs));
        from += length;
    }
    return DT_OK;
}

static void free_chain(dt_sequence *sequence, Chain chain) {
    for (Handle handle = chain.first, next; handle; handle = next) {
        next = avl_next(&sequence->avl, handle);
        sequence_free_block(sequence, handle);
    }
}

static int insert_large(dt_sequence *sequence, int64_t at, const Piece *piece) {
    Chain chain = {0};
    int64_t following = cut_block(sequence, at);
    int status = following < 0 ? (int)following : build_chain(sequence, piece, &chain);
    dt_buffer_free(&chain.runs);
    if (status == DT_OK) {
        Handle empty = sequence->view.length == 0 ? avl_first(&sequence->avl) : 0;
        avl_paste(&sequence->avl, avl_build(&sequence->avl, chain.first, chain.count),
                  (Handle)following);
        if (empty)
            drop_block(sequence, empty);
        sequence->view.length += piece->length;
        mend_seam(sequence, at + piece->length);
    } else {
        free_chain(sequence, chain);
    }
    mend_seam(sequence, at);
    return status;
}

int splice_insert(dt_sequence *sequence, int64_t at, const Piece *piece) {
    if (piece->length == 0)
        return DT_OK;
    return piece->length <= small_piece_bits(sequence) ? insert_small(sequence, at, piece)
                                                       : insert_large(sequence, at, piece);
}

static int bits_within(const dt_sequence *sequence, Place place, int64_t count) {
    return (int)lesser(count, sequence_block(sequence, place.block)->length - place.at);
}

/* Returns whether a block is left short or a block is gone. */
static int remove_in_block(dt_sequence *sequence, Place place, int count) {
    Block *block = sequence_block(sequence, place.block);
    if (count == block->length && sequence->avl.leaf_count > 1) {
        drop_block(sequence, place.block);
        sequence->view.length -= count;
        return true;
    }
    if (count < block->length)
        TRY(splice_ids(sequence, place, count, NULL));
    else if (sequence->view.has_ids)
        register_clear(&sequence->view.ids, &sequence->tally, place.block);
    block_splice(sequence->view.kernels, block, (Span){place.at, place.at + count}, NULL,
                 (Span){0});
    bool is_short = block->length < sequence->block_bits;
    finish_splice(sequence, place.block, -count);
    return is_short;
}

/* Only a block that keeps some bits needs memory. The last gets it in advance, so that a failure
 * can come only from the first, before any change. */
int splice_remove(dt_sequence *sequence, int64_t from, int64_t to) {
    dt_view *view = &sequence->view;
    Place place = place_at(view, from);
    if (view->has_ids && bits_within(sequence, place, to - from) < to - from) {
        Place end = place_at(view, to);
        TRY(register_reserve(&view->ids, &sequence->tally, end.block,
                             ids_of(sequence, (Place){end.block, 0}, end.at)));
    }
    bool needs_mending = false;
    while (to > from) {
        int count = bits_within(sequence, place, to - from);
        Handle next = avl_next(&sequence->avl, place.block);
        int outcome = remove_in_block(sequence, place, count);
        TRY(outcome);
        needs_mending |= outcome;
        place = (Place){next, 0};
        to -= count;
    }
    if (needs_mending) {
        mend_seam(sequence, from);
        sequence_compact(sequence);
    }
    register_sweep(&view->ids, &sequence->tally);
    return DT_OK;
}

bool splice_fits_block(const dt_sequence *sequence, int64_t from, int64_t to, int growth) {
    if (to - from + 2 > 64 * SMALL_WORDS)
        return false;
    Place place = place_at(&sequence->view, from);
    int length = sequence_block(sequence, place.block)->length;
    return place.at + to - from <= length && length + growth <= 2 * sequence->block_bits &&
           length + growth >= sequence->block_bits;
}

int splice_wrap(dt_sequence *sequence, int64_t from, int64_t to, const Piece *opening) {
    return insert_in_block(sequence, place_at(&sequence->view, from), opening, (int)(to - from));
}

int splice_unwrap(dt_sequence *sequence, int64_t from, int64_t to) {
    const Kernels *kernels = sequence->view.kernels;
    Place place = place_at(&sequence->view, from);
    TRY(splice_ids(sequence, place, 1, NULL));
    Block *block = sequence_block(sequence, place.block);
    uint64_t inside[SMALL_WORDS];
    int count = (int)(to - from) - 2;
    inside[count / 64] = 0;
    kernels->copy_bits(inside, 0, block->words, place.at + 1, count);
    block_splice(kernels, block, (Span){place.at, place.at + count + 2}, inside, (Span){0, count});
    finish_splice(sequence, place.block, -2);
    register_sweep(&sequence->view.ids, &sequence->tally);
    return DT_OK;
}

int splice_replace(dt_sequence *sequence, int64_t from, int64_t to, const Piece *piece) {
    Place place = place_at(&sequence->view, from);
    Unpacked source;
    unpack(sequence, piece, &source);
    int count = (int)(to - from), growth = source.length - count;
    TRY(sequence_reserve_in(sequence, place.block, (int)greater(growth, 0)));
    TRY(splice_ids(sequence, place, count, &source));
    block_replace(sequence->view.kernels, sequence_block(sequence, place.block),
                  (Span){place.at, place.at + count}, source.words, (Span){0, source.length});
    finish_splice(sequence, place.block, growth);
    return DT_OK;
}

static int exchange(dt_sequence *sequence, int64_t from, int64_t middle, int64_t to) {
    int64_t first, second, following;
    TRY(first = cut_block(sequence, from));
    TRY(second = cut_block(sequence, middle));
    TRY(following = cut_block(sequence, to));
    Link moving = avl_cut(&sequence->avl, (Handle)first, (Handle)second);
    avl_paste(&sequence->avl, moving, (Handle)following);
    return DT_OK;
}

int splice_swap(dt_sequence *sequence, int64_t from, int64_t middle, int64_t to) {
    int status = exchange(sequence, from, middle, to);
    mend_seam(sequence, from);
    mend_seam(sequence, status == DT_OK ? from + to - middle : middle);
    mend_seam(sequence, to);
    return status;
}
