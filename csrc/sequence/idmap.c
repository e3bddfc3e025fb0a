/* Changing the id map. Claims are met in three passes, of which only the first can fail: it gives
 * their pages room, and keeps what those say. The second writes, and the third saves space. */
#include "sequence/idmap.h"

/* The part of a claim within one page, by offsets. */
typedef struct {
    uint64_t *page;
    int from, to;
    Address address;
} Part;

/* The entries of a page that is no array. Those of an inline page are copies. */
typedef struct {
    PageList *list;
    uint32_t *entries;
    int count;
    uint32_t unpacked[INLINE_ENTRIES];
} OpenPage;

static bool is_array(uint64_t page) { return !page_is_inline(page) && page_width(page); }
static int entry_offset(uint32_t entry) { return (int)(entry >> ADDRESS_BITS); }
static Address entry_address(uint32_t entry) { return entry & ADDRESS_MASK; }

static void open_page(uint64_t page, OpenPage *open) {
    if (page_is_inline(page)) {
        *open = (OpenPage){NULL,
                           open->unpacked,
                           1 + (page >> 32 != 0),
                           {(uint32_t)page >> 1, (uint32_t)(page >> 32)}};
    } else {
        PageList *list = page_memory(0, page);
        *open = (OpenPage){list, list->entries, list->count, {0}};
    }
}

static uint64_t inline_page(const uint32_t *entries, int count) {
    return 1 | entries[0] << 1 | (count > 1 ? (uint64_t)entries[1] << 32 : 0);
}

static uint64_t close_page(const OpenPage *open) {
    if (!open->list)
        return inline_page(open->entries, open->count);
    open->list->count = (uint16_t)open->count;
    return page_word((uintptr_t)open->list, 0);
}

static void replace_page(size_t *tally, uint64_t *page, uint64_t fresh) {
    if (!page_is_inline(*page)) {
        PageList *list = page_memory(0, *page);
        int width = page_width(*page);
        memory_release(tally, list,
                       width ? page_array_size(width) : page_list_size(list->capacity));
    }
    *page = fresh;
}

static int resize_list(size_t *tally, uint64_t *page, OpenPage *open, int count) {
    int capacity = count + count / 8;
    capacity += (1 - capacity) & 3; /* fills what malloc would round up to */
    PageList *list = memory_allocate(tally, page_list_size(capacity));
    if (!list)
        return DT_NO_MEMORY;
    *list = (PageList){(uint16_t)open->count, (uint16_t)capacity};
    memcpy(list->entries, open->entries, 4 * (size_t)open->count);
    replace_page(tally, page, page_word((uintptr_t)list, 0));
    open_page(*page, open);
    return DT_OK;
}

static int make_array(const IdMap *map, size_t *tally, uint64_t *page) {
    uint64_t *array = memory_allocate(tally, page_array_size(map->width));
    if (!array)
        return DT_NO_MEMORY;
    memset(array, 0, page_array_size(map->width));
    if (is_array(*page)) {
        for (int at = 0; at < PAGE_IDS; at++)
            set_item(array, at, map->width, item_at(page_memory(0, *page), at, page_width(*page)));
    } else if (*page) {
        OpenPage open;
        open_page(*page, &open);
        for (int at = 0, index = 0; at < PAGE_IDS; at++) {
            index += index + 1 < open.count && entry_offset(open.entries[index + 1]) == at;
            set_item(array, at, map->width, entry_address(open.entries[index]));
        }
    }
    replace_page(tally, page, page_word((uintptr_t)array, map->width));
    return DT_OK;
}

/* Makes an entry start at an offset, unless the one that crosses it has this address already. */
static int cut_entry(size_t *tally, uint64_t *page, int offset, Address address) {
    OpenPage open;
    open_page(*page, &open);
    int index = entry_for(open.entries, open.count, offset);
    uint32_t entry = open.entries[index++];
    if (entry_offset(entry) == offset || entry_address(entry) == address)
        return DT_OK;
    if (open.count == (open.list ? open.list->capacity : INLINE_ENTRIES))
        TRY(resize_list(tally, page, &open, open.count + 1));
    memmove(open.entries + index + 1, open.entries + index, 4 * (size_t)(open.count++ - index));
    open.entries[index] = entry_of(offset, entry_address(entry));
    *page = close_page(&open);
    return DT_OK;
}

static int prepare_part(const IdMap *map, size_t *tally, Part part) {
    uint64_t page = *part.page;
    if (is_array(page))
        return part.address >> page_width(page) ? make_array(map, tally, part.page) : DT_OK;
    /* An array is quicker to read, so it takes over a little before it is the smaller. */
    if (!page_is_inline(page) && page_list_size(((PageList *)page_memory(0, page))->count) >
                                     page_array_size(map->width) * 3 / 4)
        return make_array(map, tally, part.page);
    if (part.from > 0)
        TRY(cut_entry(tally, part.page, part.from, part.address));
    return part.to < PAGE_IDS ? cut_entry(tally, part.page, part.to, part.address) : DT_OK;
}

static void write_part(Part part) {
    if (is_array(*part.page)) {
        for (int at = part.from; at < part.to; at++)
            set_item(page_memory(0, *part.page), at, page_width(*part.page), part.address);
        return;
    }
    OpenPage open;
    open_page(*part.page, &open);
    for (int index = entry_for(open.entries, open.count, part.to - 1);
         index >= 0 && entry_offset(open.entries[index]) >= part.from; index--)
        open.entries[index] = entry_of(entry_offset(open.entries[index]), part.address);
    *part.page = close_page(&open);
}

static void tidy_part(size_t *tally, Part part) {
    if (part.to - part.from == PAGE_IDS) {
        replace_page(tally, part.page, inline_page(&part.address, 1));
        return;
    }
    if (is_array(*part.page))
        return;
    OpenPage open;
    open_page(*part.page, &open);
    uint32_t *entries = open.entries;
    int index = (int)greater(entry_for(entries, open.count, part.from), 1), kept = index;
    for (; index < open.count && entry_offset(entries[index]) <= part.to; index++)
        if (entry_address(entries[index]) != entry_address(entries[kept - 1]))
            entries[kept++] = entries[index];
    if (kept == index)
        return;
    memmove(entries + kept, entries + index, 4 * (size_t)(open.count - index));
    open.count -= index - kept;
    *part.page = close_page(&open);
    if (open.list && open.count <= INLINE_ENTRIES)
        replace_page(tally, part.page, inline_page(entries, open.count));
    else if (open.list && open.list->capacity > open.count + open.count / 2 + 8)
        resize_list(tally, part.page, &open, open.count);
}

int idmap_cover(IdMap *map, size_t *tally, int64_t limit) {
    int64_t count = (limit + PAGE_IDS - 1) / PAGE_IDS;
    if (count <= map->page_count)
        return DT_OK;
    count = greater(count, map->page_count + map->page_count / 64);
    uint64_t *pages = table_grow(tally, map->pages, 8 * (size_t)map->page_count, 8 * (size_t)count);
    if (!pages)
        return DT_NO_MEMORY;
    map->pages = pages;
    map->page_count = count;
    return DT_OK;
}

int idmap_expect_many(IdMap *map, size_t *tally, int64_t id) {
    TRY(idmap_cover(map, tally, id + 1));
    uint64_t *page = &map->pages[id >> PAGE_BITS];
    return is_array(*page) ? DT_OK : make_array(map, tally, page);
}

static int64_t next_page_start(int64_t id) { return (id | (PAGE_IDS - 1)) + 1; }

static Part part_at(const IdMap *map, const Claim *claim, int64_t id) {
    int from = id & (PAGE_IDS - 1);
    int to = (int)lesser(from + claim->first + claim->count - id, PAGE_IDS);
    return (Part){&map->pages[id >> PAGE_BITS], from, to, claim->address};
}

#define FOR_EACH_PART(claims, count)                                                               \
    for (const Claim *claim = claims; claim < claims + count; claim++)                             \
        for (int64_t id = claim->first; id < claim->first + claim->count; id = next_page_start(id))

int idmap_assign(IdMap *map, size_t *tally, const Claim *claims, int64_t count) {
    uint64_t page = *idmap_page(map, claims->first);
    if (count == 1 && claims->count == 1 && is_array(page) &&
        !(claims->address >> page_width(page))) { /* as for most new nodes */
        set_item(page_memory(0, page), claims->first % PAGE_IDS, page_width(page), claims->address);
        return DT_OK;
    }
    FOR_EACH_PART (claims, count) {
        TRY(idmap_cover(map, tally, id + 1));
        TRY(prepare_part(map, tally, part_at(map, claim, id)));
    }
    FOR_EACH_PART (claims, count)
        write_part(part_at(map, claim, id));
    FOR_EACH_PART (claims, count)
        tidy_part(tally, part_at(map, claim, id));
    return DT_OK;
}

/* The next id that may have another address. */
static int64_t next_change(const IdMap *map, int64_t id) {
    uint64_t page = *idmap_page(map, id);
    if (is_array(page))
        return id + 1;
    OpenPage open;
    open_page(page, &open);
    int next = entry_for(open.entries, open.count, id) + 1;
    return next < open.count ? id - id % PAGE_IDS + entry_offset(open.entries[next])
                             : next_page_start(id);
}

bool idmap_names(const IdMap *map, Run run, Handle block) {
    for (int64_t id = run.first; id < run.first + run.count; id = next_change(map, id))
        if (address_block(idmap_find(map, 0, id)) != block)
            return false;
    return true;
}

void idmap_free(IdMap *map, size_t *tally) {
    for (int64_t page = 0; page < map->page_count; page++)
        if (!page_is_inline(map->pages[page]))
            replace_page(tally, &map->pages[page], 0);
    table_release(tally, map->pages, 8 * (size_t)map->page_count);
    *map = (IdMap){0};
}
