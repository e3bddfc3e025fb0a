/* From an id to the block that holds it.
 *
 * Ids are cut into pages of 1,024. A page lists, in order, an entry (offset, block) for each run
 * that starts in it, and one at offset 0 for a run that enters it from the page before. An id's
 * block is that of the last entry at or before it; the block says whether the id is alive.
 *
 * A page is one word: 0 if empty; up to two entries above a set low bit; or where a PageList is.
 */
#ifndef IDMAP_H
#define IDMAP_H

#include "block.h"

enum {
    PAGE_BITS = 10,
    PAGE_IDS = 1 << PAGE_BITS,
    INLINE_ENTRIES = 2,
    HANDLE_BITS = 21,
    HANDLE_MASK = (1 << HANDLE_BITS) - 1
};

/* Names a block within its sequence; 0 names none. */
typedef uint32_t Handle;

typedef struct {
    uint16_t count, capacity;
    uint32_t entries[];
} PageList;

typedef struct {
    uint64_t *pages;
    int64_t page_count;
} IdMap;

static inline uint32_t entry_offset(uint32_t entry) { return entry >> HANDLE_BITS; }
static inline Handle entry_block(uint32_t entry) { return entry & HANDLE_MASK; }
static inline bool page_is_list(uint64_t page) { return page && !(page & 1); }

static inline size_t page_list_size(int capacity) {
    return sizeof(PageList) + 4 * (size_t)capacity;
}

static inline uint32_t entry_of(int64_t id, Handle block) {
    return (uint32_t)(id % PAGE_IDS) << HANDLE_BITS | block;
}

static inline uint64_t inline_page(const uint32_t *entries, int count) {
    return count == 0 ? 0 : 1 | entries[0] << 1 | (count > 1 ? (uint64_t)entries[1] << 32 : 0);
}

/* How many of the sorted entries are at most `limit`. */
static inline int entries_up_to(const uint32_t *entries, int count, uint32_t limit) {
    int index = 0;
    if (count == 0)
        return 0;
    for (; count > 1; count -= count / 2)
        index += entries[index + count / 2] <= limit ? count / 2 : 0;
    return index + (entries[index] <= limit);
}

/* The last entry of the id's page at or before it, or 0. Lists lie at `base` plus the page. */
static inline uint32_t idmap_find(const IdMap *map, uintptr_t base, int64_t id) {
    if ((uint64_t)id >> PAGE_BITS >= (uint64_t)map->page_count)
        return 0;
    uint64_t page = map->pages[id >> PAGE_BITS];
    uint32_t limit = entry_of(id, HANDLE_MASK);
    if (page_is_list(page)) {
        const PageList *list = (const PageList *)(base + page);
        int count = entries_up_to(list->entries, list->count, limit);
        return count ? list->entries[count - 1] : 0;
    }
    uint32_t first = (uint32_t)page >> 1, second = (uint32_t)(page >> 32);
    return second - 1 < limit ? second : first <= limit ? first : 0;
}

/* Adds the entry at one id, or points the one there at another block, which cannot fail. */
int idmap_put(IdMap *map, size_t *tally, int64_t id, Handle block);
void idmap_drop(IdMap *map, size_t *tally, int64_t id);
/* The same for all the entries of a run. After a failure some may have been added. */
int idmap_put_run(IdMap *map, size_t *tally, Run run, Handle block);
void idmap_drop_run(IdMap *map, size_t *tally, Run run);

/* Makes the table cover the ids below `limit` in one step. */
int idmap_cover(IdMap *map, size_t *tally, int64_t limit);
int64_t idmap_entry_count(const IdMap *map);
void idmap_rename_blocks(IdMap *map, const Handle *new_names);
void idmap_free(IdMap *map, size_t *tally);

static inline int64_t next_page_start(int64_t id) { return (id | (PAGE_IDS - 1)) + 1; }

#endif
