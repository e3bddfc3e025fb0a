#include "idmap.h"

/* A page's entries, whichever form it has. Those of an inline page are copies. */
typedef struct {
    PageList *list;
    uint32_t *entries;
    int count;
    uint32_t unpacked[INLINE_ENTRIES];
} OpenPage;

static void open_page(uint64_t page, OpenPage *open) {
    if (page_is_list(page)) {
        open->list = (PageList *)(uintptr_t)page;
        open->entries = open->list->entries;
        open->count = open->list->count;
    } else {
        open->list = NULL;
        open->entries = open->unpacked;
        open->unpacked[0] = (uint32_t)page >> 1;
        open->unpacked[1] = (uint32_t)(page >> 32);
        open->count = (open->unpacked[0] != 0) + (open->unpacked[1] != 0);
    }
}

static uint64_t close_page(const OpenPage *open) {
    if (open->list) {
        open->list->count = (uint16_t)open->count;
        return (uintptr_t)open->list;
    }
    return inline_page(open->entries, open->count);
}

static int resize_list(size_t *tally, OpenPage *open, int count) {
    int capacity = snug_capacity(count);
    capacity += (1 - capacity) & 3; /* fills what malloc would round up to */
    PageList *list =
        memory_resize(tally, open->list, open->list ? page_list_size(open->list->capacity) : 0,
                      page_list_size(capacity));
    if (!list)
        return DT_NO_MEMORY;
    if (!open->list)
        memcpy(list->entries, open->unpacked, sizeof open->unpacked);
    list->capacity = (uint16_t)capacity;
    open->list = list;
    open->entries = list->entries;
    return DT_OK;
}

int idmap_cover(IdMap *map, size_t *tally, int64_t limit) {
    int64_t count = (limit + PAGE_IDS - 1) / PAGE_IDS;
    if (count <= map->page_count)
        return DT_OK;
    count = greater(count, map->page_count + map->page_count / 64);
    uint64_t *pages =
        memory_resize(tally, map->pages, 8 * (size_t)map->page_count, 8 * (size_t)count);
    if (!pages)
        return DT_NO_MEMORY;
    memset(pages + map->page_count, 0, 8 * (size_t)(count - map->page_count));
    *map = (IdMap){pages, count};
    return DT_OK;
}

/* Where the id's entry is, or would go. */
static int entry_index(const OpenPage *open, int64_t id, bool *present) {
    uint32_t offset = (uint32_t)(id % PAGE_IDS);
    int index = entries_up_to(open->entries, open->count, offset << HANDLE_BITS);
    *present = index < open->count && entry_offset(open->entries[index]) == offset;
    return index;
}

int idmap_put(IdMap *map, size_t *tally, int64_t id, Handle block) {
    TRY(idmap_cover(map, tally, id + 1));
    OpenPage open;
    bool present;
    open_page(map->pages[id >> PAGE_BITS], &open);
    int index = entry_index(&open, id, &present);
    if (!present) {
        if (open.count == (open.list ? open.list->capacity : INLINE_ENTRIES))
            TRY(resize_list(tally, &open, open.count + 1));
        memmove(open.entries + index + 1, open.entries + index, 4 * (size_t)(open.count++ - index));
    }
    open.entries[index] = entry_of(id, block);
    map->pages[id >> PAGE_BITS] = close_page(&open);
    return DT_OK;
}

void idmap_drop(IdMap *map, size_t *tally, int64_t id) {
    if (id >> PAGE_BITS >= map->page_count)
        return;
    OpenPage open;
    bool present;
    open_page(map->pages[id >> PAGE_BITS], &open);
    int index = entry_index(&open, id, &present);
    if (!present)
        return;
    memmove(open.entries + index, open.entries + index + 1, 4 * (size_t)(--open.count - index));
    if (open.list && open.count <= INLINE_ENTRIES) {
        memcpy(open.unpacked, open.entries, sizeof open.unpacked);
        memory_release(tally, open.list, page_list_size(open.list->capacity));
        open.list = NULL;
        open.entries = open.unpacked;
    } else if (open.list && is_too_roomy(open.count, open.list->capacity)) {
        resize_list(tally, &open, open.count);
    }
    map->pages[id >> PAGE_BITS] = close_page(&open);
}

int idmap_put_run(IdMap *map, size_t *tally, Run run, Handle block) {
    for (int64_t id = run.first; id < run.first + run.count; id = next_page_start(id))
        TRY(idmap_put(map, tally, id, block));
    return DT_OK;
}

void idmap_drop_run(IdMap *map, size_t *tally, Run run) {
    for (int64_t id = run.first; id < run.first + run.count; id = next_page_start(id))
        idmap_drop(map, tally, id);
}

int64_t idmap_entry_count(const IdMap *map) {
    int64_t count = 0;
    for (int64_t page = 0; page < map->page_count; page++) {
        OpenPage open;
        open_page(map->pages[page], &open);
        count += open.count;
    }
    return count;
}

void idmap_rename_blocks(IdMap *map, const Handle *new_names) {
    for (int64_t page = 0; page < map->page_count; page++) {
        OpenPage open;
        open_page(map->pages[page], &open);
        for (int i = 0; i < open.count; i++)
            open.entries[i] = (open.entries[i] & ~(uint32_t)HANDLE_MASK) |
                              new_names[entry_block(open.entries[i])];
        map->pages[page] = close_page(&open);
    }
}

void idmap_free(IdMap *map, size_t *tally) {
    for (int64_t page = 0; page < map->page_count; page++) {
        OpenPage open;
        open_page(map->pages[page], &open);
        if (open.list)
            memory_release(tally, open.list, page_list_size(open.list->capacity));
    }
    memory_release(tally, map->pages, 8 * (size_t)map->page_count);
    *map = (IdMap){0};
}
