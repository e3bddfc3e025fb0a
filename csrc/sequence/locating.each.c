/* The loops of locating.h. */
#include "kernels/chosen.h"

#include "sequence/locating.h"

static inline const Roster *roster_of(const Register *ids, Address address) {
    RosterWord word = ids->rosters[address_block(address)];
    return is_plain(word) ? NULL : roster_at(ids->base, word);
}

static inline void find_ids(const Register *given, const int64_t *keys, int count, Slot *slots) {
    const Register ids = *given;
    Address addresses[STRIP];
    RosterWord all_words = 0;
    for (int i = 0; i < count; i++)
        idmap_fetch(&ids.map, ids.base, keys[i]);
    for (int i = 0; i < count; i++) {
        addresses[i] = idmap_find(&ids.map, ids.base, keys[i]);
        all_words |= ids.rosters[address_block(addresses[i])];
    }
    for (int i = 0; !is_plain(all_words) && i < count; i++)
        prefetch(roster_of(&ids, addresses[i]));
    for (int i = 0; !is_plain(all_words) && i < count; i++)
        if (roster_of(&ids, addresses[i]))
            roster_fetch(roster_of(&ids, addresses[i]), keys[i], address_hint(addresses[i]));
    for (int i = 0; i < count; i++)
        slots[i] = register_find_at(&ids, addresses[i], keys[i]);
}

static inline void find_ranks(const dt_view *view, Measure measure, int64_t *keys, int count,
                              Slot *slots) {
    uint64_t total = (uint64_t)view->outline->total(view, measure);
    Handle blocks[STRIP];
    bool exists[STRIP];
    for (int i = 0; i < count; i++)
        keys[i] = (exists[i] = (uint64_t)keys[i] < total) ? keys[i] : 0;
    view->outline->find_strip(view, measure, keys, blocks, count);
    for (int i = 0; i < count; i++)
        slots[i] = (Slot){exists[i] ? blocks[i] : 0, (int32_t)keys[i]};
}

HOT_LOOP bool OWN(find_slots)(const dt_view *view, Addressing addressing, const int64_t *items,
                              int count, Slot *slots) {
    int64_t keys[STRIP];
    memcpy(keys, items, 8 * (size_t)count);
    if (addressing == BY_ID)
        find_ids(&view->ids, keys, count, slots);
    else
        find_ranks(view, addressing == BY_RANK ? ONES : BITS, keys, count, slots);
    int missing = 0;
    for (int i = 0; i < count; i++)
        missing += !slots[i].block;
    return missing == 0;
}

HOT_LOOP void OWN(find_places)(const dt_view *given, const Slot *slots, int count, Place *places) {
    const dt_view view = {.base = given->base, .blocks = given->blocks};
    int chunks[STRIP];
    for (int i = 0; i < count; i++)
        fetch_block(&view, slots[i].block, offsetof(Block, chunk_min));
    for (int i = 0; i < count; i++)
        if (slots[i].block) {
            const Block *block = view_block(&view, slots[i].block);
            chunks[i] = chunk_of_rank(block, slots[i].rank);
            prefetch(block->words + CHUNK_WORDS * chunks[i]);
            prefetch(block->words + CHUNK_WORDS * chunks[i] + CHUNK_WORDS - 1);
        }
    for (int i = 0; i < count; i++) {
        places[i] = NOWHERE;
        if (slots[i].block) {
            const Block *block = view_block(&view, slots[i].block);
            int rank = slots[i].rank - block->ones_before[chunks[i]];
            places[i] = (Place){slots[i].block, select_from(block, chunks[i], rank, 0)};
        }
    }
}

END_OF_KERNELS
