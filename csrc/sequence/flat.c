/* Opening a static sequence, whose buffer may be damaged. */
#include "sequence/flat.h"

static int64_t node_count(const dt_static *flat) { return flat->level_starts[flat->level_count]; }

int flat_measure(dt_static *flat, const FlatHeader *header) {
    if (header->block_bits < DT_MIN_BLOCK_BITS || header->block_bits > DT_MAX_BLOCK_BITS ||
        header->length < 0 || header->next_id < 0 || header->next_id > (int64_t)1 << DT_ID_BITS)
        return DT_BAD_RECORD;
    flat->block_length = 2 * header->block_bits;
    flat->block_count = (greater(header->length, 1) - 1) / flat->block_length + 1;
    if (flat->block_count > DT_MOST_BLOCKS)
        return DT_TOO_LARGE;
    flat->view = (dt_view){.outline = &flat_outline,
                           .ids.map.page_count = (header->next_id + PAGE_IDS - 1) / PAGE_IDS,
                           .length = header->length,
                           .next_id = header->next_id,
                           .has_ids = header->has_ids != 0};
    flat->level_count = 0;
    flat->level_starts[0] = 0;
    for (int64_t width = flat->block_count;; width = (width + FAN_OUT - 1) / FAN_OUT) {
        flat->level_starts[flat->level_count + 1] = flat->level_starts[flat->level_count] + width;
        flat->level_count++;
        if (width == 1)
            break;
    }
    int64_t words = (3 + flat->view.has_ids) * (flat->block_count + 1) + 3 * node_count(flat) +
                    flat->view.ids.map.page_count;
    flat->tables_size = sizeof *header + 8 * (size_t)words;
    return DT_OK;
}

void flat_attach(dt_static *flat, uint8_t *buffer, size_t size) {
    flat->size = size;
    flat->view.base = flat->view.ids.base = (uintptr_t)buffer;
    flat->view.blocks = (uint64_t *)(buffer + sizeof(FlatHeader));
    flat->ones = (int64_t *)flat->view.blocks + flat->block_count + 1;
    flat->leaves = flat->ones + flat->block_count + 1;
    flat->mins = flat->leaves + flat->block_count + 1;
    flat->maxes = flat->mins + node_count(flat);
    flat->minima = flat->maxes + node_count(flat);
    flat->view.ids.rosters = (RosterWord *)flat->minima + node_count(flat);
    flat->view.ids.map.pages =
        flat->view.ids.rosters + flat->view.has_ids * (flat->block_count + 1);
}

int dt_static_open(const uint8_t *buffer, size_t size, bool portable, dt_static **opened) {
    dt_static flat;
    if (size < sizeof(FlatHeader) || (uintptr_t)buffer % 8 != 0 ||
        flat_measure(&flat, (const FlatHeader *)buffer) != DT_OK || flat.tables_size > size)
        return DT_BAD_RECORD;
    flat_attach(&flat, (uint8_t *)buffer, size);
    flat.view.kernels = portable ? &kernels_portable : fastest_kernels();
    if (!(*opened = memory_allocate(NULL, sizeof flat)))
        return DT_NO_MEMORY;
    **opened = flat;
    return DT_OK;
}

void dt_static_free(dt_static *flat) { memory_release(NULL, flat, 0); }

dt_view *dt_static_view(dt_static *flat) { return &flat->view; }

static bool has_sound_ids(const dt_static *flat, Handle handle) {
    const dt_view *view = &flat->view;
    RosterWord word = view->ids.rosters[handle];
    if (!is_plain(word) && (word % 8 != 1 || word > flat->size ||
                            !roster_is_sound(roster_at(view->base, word), flat->size - (word - 1))))
        return false;
    return register_length(&view->ids, handle) == block_ones(view_block(view, handle));
}

bool dt_static_is_copyable(const dt_static *flat) {
    const dt_view *view = &flat->view;
    for (Handle handle = 1; handle <= flat->block_count; handle++) {
        uint64_t offset = view->blocks[handle];
        if (offset % 8 != 0 || offset > flat->size || flat->size - offset < sizeof(Block))
            return false;
        const Block *block = view_block(view, handle);
        int64_t length =
            lesser(flat->block_length, view->length - (handle - 1) * flat->block_length);
        if (block->length != length || block->word_capacity != words_for(length) ||
            block_size(block->word_capacity) > flat->size - offset ||
            2 * view->kernels->count_ones((uint8_t *)block->words, length) - length !=
                block->excess ||
            (length > 0 && block->ones_before[0] != 0) ||
            (view->has_ids && !has_sound_ids(flat, handle)))
            return false;
    }
    return true;
}
