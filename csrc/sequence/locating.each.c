/* The loops of locating.h. */
#include "kernels/chosen.h"

#include "sequence/locating.h"

/* Items between asking for memory and reading it, within one loop. */
enum { LAG = 16 };

static inline void fetch_directory(const dt_view *view, Handle block) {
    uintptr_t start = view->base + view->blocks[block];
    prefetch((const void *)(start + offsetof(Block, ones_before)));
    prefetch((const void *)(start + offsetof(Block, chunk_min) - 1));
}

static inline const Roster *roster_of(const Register *ids, Address address) {
    RosterWord word = ids->rosters[address_block(address)];
    return is_plain(word) ? NULL : roster_at(ids->base, word);
}

/* Goes on while the ids lie in plain runs, as in a tree that has not been edited. */
static inline int find_plain_ids(const dt_view *view, const int64_t *items, int count,
                                 Slot *slots) {
    for (int i = 0; i < count; i++) {
        int64_t id = *(const volatile int64_t *)&items[i];
        uint64_t page = *idmap_page(&view->ids.map, id);
        if (!(page & 1))
            return i;
        Handle block = address_block(inline_address(page, id));
        RosterWord word = view->ids.rosters[block];
        uint64_t rank = (uint64_t)id - (uint64_t)plain_run(word).first;
        if (!is_plain(word) || rank >= (uint64_t)plain_run(word).count)
            return i;
        slots[i] = (Slot){block, (int32_t)rank};
        fetch_directory(view, block);
    }
    return count;
}

static inline void find_ids(const dt_view *view, const int64_t *keys, int count, Slot *slots) {
    const Register *ids = &view->ids;
    Address addresses[STRIP];
    for (int i = 0; i < count; i++)
        idmap_fetch(&ids->map, ids->base, keys[i]);
    for (int i = 0; i < count; i++) {
        addresses[i] = idmap_find(&ids->map, ids->base, keys[i]);
        prefetch(roster_of(ids, addresses[i]));
    }
    for (int ahead = 0, i = -LAG; i < count; ahead++, i++) {
        if (ahead < count && roster_of(ids, addresses[ahead]))
            roster_fetch(roster_of(ids, addresses[ahead]), keys[ahead],
                         address_hint(addresses[ahead]));
        if (i >= 0) {
            fetch_directory(view, address_block(addresses[i]));
            slots[i] = register_find_at(ids, addresses[i], keys[i]);
        }
    }
}

static inline void find_ranks(const dt_view *view, Measure measure, int64_t *keys, int count,
                              Slot *slots) {
    uint64_t total = (uint64_t)view->outline->total(view, measure);
    Handle blocks[STRIP];
    bool exists[STRIP];
    for (int i = 0; i < count; i++)
        keys[i] = (exists[i] = (uint64_t)keys[i] < total) ? keys[i] : 0;
    view->outline->find_strip(view, measure, keys, blocks, count);
    for (int i = 0; i < count; i++) {
        slots[i] = (Slot){exists[i] ? blocks[i] : 0, (int32_t)keys[i]};
        fetch_directory(view, blocks[i]);
    }
}

HOT_LOOP bool OWN(find_slots)(const dt_view *view, Addressing addressing, const int64_t *items,
                              int count, Slot *slots) {
    const dt_view copy = *view; /* which no store can change */
    int done = addressing == BY_ID ? find_plain_ids(&copy, items, count, slots) : 0, missing = 0;
    if (done == count)
        return true;
    int64_t keys[STRIP];
    memcpy(keys, items + done, 8 * (size_t)(count - done));
    if (addressing == BY_ID)
        find_ids(&copy, keys, count - done, slots + done);
    else
        find_ranks(view, addressing == BY_RANK ? ONES : BITS, keys, count, slots);
    for (int i = done; i < count; i++)
        missing += !slots[i].block;
    return missing == 0;
}

/* What is left of a select once its chunk is known. */
typedef struct {
    const Block *block;
    int chunk, rank;
} InChunk;

static inline InChunk find_chunk(const dt_view *view, Slot slot) {
    if (__builtin_expect(!slot.block, 0))
        return (InChunk){NULL, 0, 0};
    const Block *block = view_block(view, slot.block);
    unsigned chunk = (unsigned)chunk_of_rank(block, slot.rank);
    prefetch(block->words + CHUNK_WORDS * chunk);
    prefetch(block->words + CHUNK_WORDS * chunk + CHUNK_WORDS - 1);
    return (InChunk){block, (int)chunk, slot.rank - block->ones_before[chunk]};
}

HOT_LOOP void OWN(find_places)(const dt_view *given, const Slot *slots, int count, Place *places) {
    const dt_view view = {.base = given->base, .blocks = given->blocks};
    InChunk chunks[STRIP];
    for (int i = 0; i < count; i++)
        chunks[i] = find_chunk(&view, slots[i]);
    Selection selections[STRIP];
    for (int i = 0; i < count; i++)
        if (chunks[i].block)
            selections[i] = start_select(chunks[i].block, chunks[i].chunk, chunks[i].rank, 0);
    for (int i = 0; i < count; i++)
        places[i] = (Place){slots[i].block,
                            chunks[i].block ? finish_select(chunks[i].block, selections[i], 0) : 0};
}

END_OF_KERNELS
