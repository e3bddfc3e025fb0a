/* Lays any sequence out flat. The bytes depend on the content alone, not on how it was held. */
#include "sequence/flat.h"
#include "sequence/piece.h"

typedef struct {
    dt_static flat;
    Piece piece;
    Register ids; /* built on the heap, and then copied */
    size_t tally;
    dt_buffer encoded, runs, *out;
} Freezer;

static size_t padded(size_t size) { return (size + 7) & ~(size_t)7; }

/* So placed, each array of a block's directory, and each of its chunks, is one cache line. */
static size_t block_start(size_t offset) {
    return offset + (-(offset + sizeof(Block)) & (CACHE_LINE - 1));
}

static int length_of(const dt_static *flat, int64_t index) {
    return (int)lesser(flat->block_length, flat->view.length - index * flat->block_length);
}

static int register_ids(Freezer *freezer) {
    const dt_static *flat = &freezer->flat;
    const Kernels *kernels = flat->view.kernels;
    RunReader runs = {.bytes = freezer->piece.runs};
    uint64_t words[BLOCK_WORDS] = {0};
    TRY(register_grow(&freezer->ids, &freezer->tally, (uint32_t)flat->block_count + 1));
    TRY(idmap_cover(&freezer->ids.map, &freezer->tally, flat->view.next_id));
    for (int64_t index = 0; index < flat->block_count; index++) {
        int length = length_of(flat, index);
        piece_copy_bits(kernels, &freezer->piece, index * flat->block_length, length, words, 0);
        TRY(runs_list(&runs, kernels->count_ones((uint8_t *)words, length), &freezer->runs));
        TRY(register_fill(&freezer->ids, &freezer->tally, (Handle)index + 1, &freezer->runs));
    }
    return DT_OK;
}

static size_t size_of_roster(RosterWord word) {
    return is_plain(word) ? 0 : roster_size(roster_at(0, word));
}

/* Without its spare room. */
static size_t size_of_page(uint64_t page) {
    if (page_is_inline(page))
        return 0;
    return page_width(page) ? page_array_size(page_width(page))
                            : page_list_size(((const PageList *)page_memory(0, page))->count);
}

static size_t size_of_all(const Freezer *freezer) {
    const dt_static *flat = &freezer->flat;
    size_t size = flat->tables_size;
    for (int64_t index = 0; index < flat->block_count; index++)
        size = block_start(size) + block_size((int)words_for(length_of(flat, index)));
    for (Handle block = 0; block < freezer->ids.capacity; block++)
        size += size_of_roster(freezer->ids.rosters[block]);
    for (int64_t page = 0; page < freezer->ids.map.page_count; page++)
        size += padded(size_of_page(freezer->ids.map.pages[page]));
    return size;
}

static void write_block(Freezer *freezer, int64_t index) {
    dt_static *flat = &freezer->flat;
    dt_buffer *out = freezer->out;
    size_t start = block_start(out->size);
    int length = length_of(flat, index);
    memset(out->data + out->size, 0, start - out->size);
    Block *block = block_init(out->data + start, (int)words_for(length));
    piece_copy_bits(flat->view.kernels, &freezer->piece, index * flat->block_length, length,
                    block->words, 0);
    block->length = (uint16_t)length;
    block_summarize(flat->view.kernels, block);
    flat->view.blocks[index + 1] = start;
    out->size = start + block_size(block->word_capacity);
}

static void write_lowest_level(dt_static *flat) {
    for (int64_t index = 0; index < flat->block_count; index++) {
        const Block *block = view_block(&flat->view, (Handle)index + 1);
        int64_t excess = 2 * flat->ones[index] - index * flat->block_length;
        bool ends_in_leaf = index + 1 < flat->block_count && block_bit(block, block->length - 1) &&
                            !block_bit(view_block(&flat->view, (Handle)index + 2), 0);
        flat->ones[index + 1] = flat->ones[index] + block_ones(block);
        flat->leaves[index + 1] = flat->leaves[index] + block->leaves + ends_in_leaf;
        flat->mins[index] = excess + block->min;
        flat->maxes[index] = excess + block->max;
        flat->minima[index] = block->minima;
    }
}

static void write_upper_levels(dt_static *flat) {
    const int64_t *starts = flat->level_starts;
    for (int level = 1; level < flat->level_count; level++) {
        for (int64_t child = starts[level - 1]; child < starts[level]; child++) {
            int64_t place = child - starts[level - 1], node = starts[level] + place / FAN_OUT;
            bool is_first = place % FAN_OUT == 0;
            if (is_first || flat->mins[child] < flat->mins[node]) {
                flat->mins[node] = flat->mins[child];
                flat->minima[node] = 0;
            }
            flat->minima[node] += flat->mins[child] == flat->mins[node] ? flat->minima[child] : 0;
            flat->maxes[node] = greater(is_first ? -FAR : flat->maxes[node], flat->maxes[child]);
        }
    }
}

/* Returns where the copy starts. */
static size_t write_padded(dt_buffer *out, const void *memory, size_t size) {
    size_t start = out->size;
    out->size += padded(size);
    memset(out->data + out->size - 8, 0, 8);
    memcpy(out->data + start, memory, size);
    return start;
}

static void write_ids(const Register *ids, Register *copy, dt_buffer *out) {
    for (Handle block = 0; block < ids->capacity; block++) {
        RosterWord word = ids->rosters[block];
        copy->rosters[block] =
            is_plain(word) ? word : write_padded(out, roster_at(0, word), size_of_roster(word)) + 1;
    }
    for (int64_t index = 0; index < ids->map.page_count; index++) {
        uint64_t page = ids->map.pages[index];
        if (!page_is_inline(page)) {
            size_t start = write_padded(out, page_memory(0, page), size_of_page(page));
            PageList *list = (PageList *)(out->data + start);
            if (!page_width(page))
                list->capacity = list->count;
            page = page_word(start, page_width(page));
        }
        copy->map.pages[index] = page;
    }
}

static int freeze(Freezer *freezer, const dt_view *view, int block_bits) {
    dt_static *flat = &freezer->flat;
    dt_buffer *out = freezer->out, *encoded = &freezer->encoded;
    FlatHeader header = {view->length, view->next_id, block_bits, view->has_ids};
    TRY(flat_measure(flat, &header));
    flat->view.kernels = view->kernels;
    TRY(piece_write(view, 0, view->length, encoded));
    TRY(piece_parse(view, &(Reader){encoded->data, encoded->data + encoded->size},
                    &freezer->piece));

    if (view->has_ids)
        TRY(register_ids(freezer));
    if (!(out->data = memory_allocate_lines(out->capacity = size_of_all(freezer))))
        return DT_NO_MEMORY;

    memset(out->data, 0, out->size = flat->tables_size);
    memcpy(out->data, &header, sizeof header);
    flat_attach(flat, out->data, out->capacity);
    for (int64_t index = 0; index < flat->block_count; index++)
        write_block(freezer, index);
    write_lowest_level(flat);
    write_upper_levels(flat);
    write_ids(&freezer->ids, &flat->view.ids, out);
    return DT_OK;
}

int dt_freeze(dt_view *view, int block_bits, dt_buffer *flat) {
    TRY(view_ready(view));
    Freezer freezer = {.out = flat};
    int status = freeze(&freezer, view, block_bits);
    dt_buffer_free(&freezer.encoded);
    dt_buffer_free(&freezer.runs);
    register_free(&freezer.ids, &freezer.tally);
    return status;
}
