/* The life of an editable sequence, and its pool of blocks. */
#include "sequence/sequence.h"

enum { SMALL_POOL = 16 };

static int resize_pool(dt_sequence *sequence, uint32_t capacity) {
    size_t size = 8 * (size_t)capacity;
    if (size > sequence->blocks_size) {
        uint64_t *blocks =
            table_grow(&sequence->tally, sequence->view.blocks, sequence->blocks_size, size);
        if (!blocks)
            return DT_NO_MEMORY;
        sequence->view.blocks = blocks;
        sequence->blocks_size = size;
    }
    if (sequence->view.has_ids)
        TRY(register_grow(&sequence->view.ids, &sequence->tally, capacity));
    return avl_grow(&sequence->avl, &sequence->tally, capacity);
}

int sequence_reserve_handles(dt_sequence *sequence, int64_t count) {
    int64_t needed = sequence->avl.leaf_count + count + 1, capacity = sequence->avl.capacity;
    if (needed <= capacity)
        return DT_OK;
    if (needed > DT_MOST_BLOCKS)
        return DT_TOO_LARGE;
    capacity = lesser(greater(needed, capacity + capacity / 32), DT_MOST_BLOCKS);
    return resize_pool(sequence, (uint32_t)capacity);
}

Handle sequence_new_block(dt_sequence *sequence, Handle previous, int length) {
    Block *block = block_new(&sequence->tally, length);
    if (!block)
        return 0;
    Handle handle = avl_take_leaf(&sequence->avl, previous);
    sequence->view.blocks[handle] = (uintptr_t)block;
    return handle;
}

void sequence_free_block(dt_sequence *sequence, Handle handle) {
    block_free(&sequence->tally, sequence_block(sequence, handle));
    sequence->view.blocks[handle] = 0;
    if (sequence->view.has_ids)
        register_clear(&sequence->view.ids, &sequence->tally, handle);
    avl_return_leaf(&sequence->avl, handle);
}

int sequence_reserve_in(dt_sequence *sequence, Handle handle, int extra_bits) {
    Block *block = sequence_block(sequence, handle);
    TRY(block_reserve(&sequence->tally, &block, extra_bits));
    sequence->view.blocks[handle] = (uintptr_t)block;
    return DT_OK;
}

void sequence_refresh(dt_sequence *sequence, Handle handle) {
    Block *block = sequence_block(sequence, handle);
    block_trim(&sequence->tally, &block);
    sequence->view.blocks[handle] = (uintptr_t)block;
    avl_refresh(&sequence->avl, handle, block);
}

static bool move_to_pool(dt_sequence *sequence, Avl *fresh, uint64_t *blocks, Handle *new_names) {
    Avl *old = &sequence->avl;
    Handle last = 0;
    for (Handle handle = avl_first(old); handle; handle = avl_next(old, handle)) {
        last = new_names[handle] = avl_take_leaf(fresh, last);
        blocks[last] = sequence->view.blocks[handle];
        avl_refresh(fresh, last, sequence_block(sequence, handle));
    }
    fresh->root = avl_build(fresh, new_names[avl_first(old)], fresh->leaf_count);
    if (sequence->view.has_ids &&
        register_rename(&sequence->view.ids, &sequence->tally, new_names, fresh->capacity) != DT_OK)
        return false;
    table_release(&sequence->tally, sequence->view.blocks, sequence->blocks_size);
    sequence->blocks_size = 8 * (size_t)fresh->capacity;
    avl_free(old, &sequence->tally);
    sequence->avl = *fresh;
    sequence->view.blocks = blocks;
    return true;
}

void sequence_compact(dt_sequence *sequence) {
    size_t old_capacity = sequence->avl.capacity, *tally = &sequence->tally;
    uint32_t capacity = sequence->avl.leaf_count + 2;
    if (old_capacity <= SMALL_POOL || capacity > old_capacity / 4)
        return;
    Avl fresh = {0};
    Handle *new_names = memory_allocate(NULL, sizeof(Handle) * old_capacity);
    uint64_t *blocks = table_grow(tally, NULL, 0, 8 * (size_t)capacity);
    if (!new_names || !blocks || avl_grow(&fresh, tally, capacity) != DT_OK ||
        !move_to_pool(sequence, &fresh, blocks, new_names)) {
        avl_free(&fresh, tally);
        table_release(tally, blocks, 8 * (size_t)capacity);
    }
    memory_release(NULL, new_names, 0);
    if (old_capacity * (size_t)sequence->block_bits >= (size_t)1 << 22)
        dt_give_back();
}

dt_sequence *dt_new(int block_bits, bool has_ids, bool portable) {
    if (block_bits < DT_MIN_BLOCK_BITS || block_bits > DT_MAX_BLOCK_BITS)
        return NULL;
    size_t tally = 0;
    dt_sequence *sequence = memory_allocate(&tally, sizeof *sequence);
    if (!sequence)
        return NULL;
    *sequence = (dt_sequence){
        .view = {.kernels = portable ? &kernels_portable : fastest_kernels(),
                 .outline = &avl_outline,
                 .has_ids = has_ids},
        .tally = tally,
        .block_bits = block_bits,
    };
    Handle first = 0;
    if (sequence_reserve_handles(sequence, 1) != DT_OK ||
        !(first = sequence_new_block(sequence, 0, 0))) {
        dt_free(sequence);
        return NULL;
    }
    block_summarize(sequence->view.kernels, sequence_block(sequence, first));
    sequence_refresh(sequence, first);
    sequence->avl.root = leaf_of(first);
    return sequence;
}

void dt_free(dt_sequence *sequence) {
    if (!sequence)
        return;
    for (Handle handle = 1; handle < sequence->avl.capacity; handle++)
        block_free(NULL, sequence_block(sequence, handle));
    table_release(&sequence->tally, sequence->view.blocks, sequence->blocks_size);
    trail_free(&sequence->journal.splices);
    register_free(&sequence->view.ids, &sequence->tally);
    avl_free(&sequence->avl, &sequence->tally);
    dt_buffer_free(&sequence->journal.undo);
    dt_buffer_free(&sequence->journal.redo);
    memory_release(NULL, sequence, 0);
}

dt_view *dt_view_of(dt_sequence *sequence) { return &sequence->view; }

const char *dt_kernel_name(const dt_view *view) { return view->kernels->name; }

int64_t dt_length(dt_view *view) {
    TRY(view_ready(view));
    return view->length;
}

int64_t dt_nbytes(const dt_sequence *sequence) {
    const Journal *journal = &sequence->journal;
    size_t prefixes = sequence->avl.prefixes ? sizeof(Prefix) * sequence->avl.capacity : 0;
    return (int64_t)(sequence->tally + prefixes + journal->undo.capacity + journal->redo.capacity);
}

int64_t dt_next_id(dt_view *view) {
    TRY(view_ready(view));
    return view->next_id;
}

int dt_raise_next_id(dt_sequence *sequence, int64_t next_id) {
    TRY(view_ready(&sequence->view));
    if (next_id > (int64_t)1 << DT_ID_BITS)
        return DT_TOO_LARGE;
    sequence->view.next_id = greater(sequence->view.next_id, next_id);
    return DT_OK;
}

int dt_set_origins(dt_sequence *sequence) {
    TRY(view_ready(&sequence->view));
    int64_t position = 0;
    for (Handle at = avl_first(&sequence->avl); at; at = avl_next(&sequence->avl, at)) {
        sequence_block(sequence, at)->origin = position;
        position += sequence_block(sequence, at)->length;
    }
    return DT_OK;
}

int dt_untouched_stretches(dt_sequence *sequence, dt_buffer *stretches) {
    TRY(view_ready(&sequence->view));
    struct {
        int64_t position, origin, length;
    } stretch = {0, 0, 0};
    for (Handle at = avl_first(&sequence->avl); at; at = avl_next(&sequence->avl, at)) {
        const Block *block = sequence_block(sequence, at);
        if (block->origin != stretch.origin + stretch.length) {
            if (stretch.length > 0)
                TRY(buffer_append(stretches, &stretch, sizeof stretch));
            stretch.position += stretch.length;
            stretch.origin = greater(block->origin, 0);
            stretch.length = 0;
        }
        *(block->origin == NO_ORIGIN ? &stretch.position : &stretch.length) += block->length;
    }
    return stretch.length > 0 ? buffer_append(stretches, &stretch, sizeof stretch) : DT_OK;
}
