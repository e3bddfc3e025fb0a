/* From an id to the block that holds it, if it is alive. For any other id it may name any block,
 * even a freed one, so removing an id leaves the map alone.
 *
 * Ids are cut into pages of 1,024, and a page is one word in one of three forms:
 *
 *   inline   one or two entries, above a set low bit. An entry is an offset and an address, which
 *            holds up to the next entry. The first is at offset 0. The word 0 names no block at all
 *   list     where a PageList of more entries lies
 *   array    where 1,024 packed addresses lie, and their width
 */
#ifndef IDMAP_H
#define IDMAP_H

#include "sequence/roster.h"

enum {
    PAGE_BITS = 10,
    PAGE_IDS = 1 << PAGE_BITS,
    INLINE_ENTRIES = 2,
    ADDRESS_BITS = 22,
    ADDRESS_MASK = (1 << ADDRESS_BITS) - 1,
    UNHINTED = 1 << (ADDRESS_BITS - 1)
};

/* Names a block within its sequence; 0 names none. */
typedef uint32_t Handle;

/* A handle above a hint for its roster; or UNHINTED and a handle too large for that. */
typedef uint32_t Address;

typedef struct {
    uint16_t count, capacity;
    uint32_t entries[];
} PageList;

typedef struct {
    uint64_t *pages;
    int64_t page_count;
    int width; /* enough for any address */
} IdMap;

static inline Address address_of(Handle block, int hint) {
    return block < UNHINTED / HINTS ? block << HINT_BITS | (Address)hint : UNHINTED | block;
}
static inline Handle address_block(Address address) {
    return address & UNHINTED ? address - UNHINTED : address >> HINT_BITS;
}
static inline int address_hint(Address address) { return address & (HINTS - 1); }

static inline bool page_is_inline(uint64_t page) { return !page || page & 1; }

/* A place is a multiple of 8, so this leaves five bits for the width, which is 0 in a list. */
static inline uint64_t page_word(uintptr_t place, int width) {
    return (uint64_t)place << 3 | (uint64_t)width << 1;
}
static inline int page_width(uint64_t page) { return page >> 1 & 31; }
static inline void *page_memory(uintptr_t base, uint64_t page) {
    return (void *)(base + (uintptr_t)(page >> 6 << 3));
}

static inline size_t page_list_size(int capacity) {
    return sizeof(PageList) + 4 * (size_t)capacity;
}
static inline size_t page_array_size(int width) { return PAGE_IDS / 8 * (size_t)width; }

static inline uint32_t entry_of(int64_t id, Address address) {
    return (uint32_t)(id & (PAGE_IDS - 1)) << ADDRESS_BITS | address;
}

/* The index of the entry that holds for an id. */
static inline int entry_for(const uint32_t *entries, int count, int64_t id) {
    uint32_t limit = entry_of(id, ADDRESS_MASK);
    int index = 0;
    for (; count > 1; count -= count / 2)
        index += entries[index + count / 2] <= limit ? count / 2 : 0;
    return index;
}

static inline const uint64_t *idmap_page(const IdMap *map, int64_t id) {
    static const uint64_t empty = 0;
    uint64_t index = (uint64_t)id >> PAGE_BITS;
    return index < (uint64_t)map->page_count ? &map->pages[index] : &empty;
}

static inline Address inline_address(uint64_t page, int64_t id) {
    uint32_t first = (uint32_t)page >> 1, second = (uint32_t)(page >> 32);
    return (second - 1 < entry_of(id, ADDRESS_MASK) ? second : first) & ADDRESS_MASK;
}

/* Lists and arrays lie at `base` plus their place. */
static inline Address idmap_find(const IdMap *map, uintptr_t base, int64_t id) {
    uint64_t page = *idmap_page(map, id);
    if (page_is_inline(page))
        return inline_address(page, id);
    if (page_width(page))
        return (Address)item_at(page_memory(base, page), id & (PAGE_IDS - 1), page_width(page));
    const PageList *list = page_memory(base, page);
    return list->entries[entry_for(list->entries, list->count, id)] & ADDRESS_MASK;
}

/* Asks for what idmap_find will read beyond the page's word. */
static inline void idmap_fetch(const IdMap *map, uintptr_t base, int64_t id) {
    uint64_t page = *idmap_page(map, id);
    if (page_is_inline(page))
        return;
    uintptr_t memory = (uintptr_t)page_memory(base, page);
    prefetch((const void *)(memory + (uintptr_t)((id & (PAGE_IDS - 1)) * page_width(page) / 8)));
    if (!page_width(page))
        prefetch((const void *)(memory + CACHE_LINE));
}

typedef struct {
    int64_t first;
    int32_t count;
    Address address;
} Claim;

/* Gives ranges of ids their addresses, all or nothing. Ranges for different blocks must not meet.
 */
int idmap_assign(IdMap *map, size_t *tally, const Claim *claims, int64_t count);
/* Makes the table cover the ids below `limit` in one step. */
int idmap_cover(IdMap *map, size_t *tally, int64_t limit);
/* Makes the page of an id an array, as many scattered claims would in the end. */
int idmap_expect_many(IdMap *map, size_t *tally, int64_t id);
/* Whether it names this block for all of these ids. */
bool idmap_names(const IdMap *map, Run run, Handle block);
void idmap_free(IdMap *map, size_t *tally);

#endif
