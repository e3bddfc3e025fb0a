/* Finding values: their keys give candidates, and the store says which of those are right. */
#include "columns/index.h"

enum { MOST_KEYS = 1 << 15, MOST_CANDIDATES = 1 << 18, FEW = 64, SIBLING_KEY_BITS = 40 };

uint64_t key_of_value(ChunkType type, int key_bits, String value) {
    uint8_t room[16];
    return key_bits ? hash_of(canonical(type, value, room)) >> (64 - key_bits)
                    : lane_of(type, value.bytes, 0);
}

void dt_keys_of(const dt_store *store, int key_bits, const dt_values *values, uint64_t *keys) {
    for (int64_t i = 0; i < values->bytes.count; i++)
        keys[i] = values->present[i]
                      ? key_of_value(store->type, key_bits, value_among(store->type, values, i))
                      : 0;
}

int64_t dt_sibling_key(const dt_store *store, const uint8_t *value, int64_t size, int64_t parent) {
    if (!is_text(store->type) && (size_t)size != number_size(store->type))
        return 0;
    uint64_t own = key_of_value(store->type, 64, (String){value, (size_t)size});
    return (int64_t)(mixed(own ^ mixed((uint64_t)parent + 1)) >> (64 - SIBLING_KEY_BITS));
}

void dt_sibling_keys(const dt_store *store, const dt_values *values, int64_t *parents) {
    for (int64_t i = 0; i < values->bytes.count; i++) {
        String value = value_among(store->type, values, i);
        parents[i] =
            value.bytes ? dt_sibling_key(store, value.bytes, (int64_t)value.size, parents[i]) : 0;
    }
}

dt_index *dt_index_new(int key_bits, dt_segment **segments, int segment_count,
                       int64_t most_recent) {
    dt_index *index =
        memory_allocate(NULL, sizeof *index + sizeof *segments * (size_t)segment_count);
    if (index) {
        *index = (dt_index){key_bits, segment_count, most_recent, {0}, {0}};
        for (int i = 0; i < segment_count; i++)
            index->segments[i] = segments[i];
    }
    return index;
}

void dt_index_free(dt_index *index) {
    dt_buffer_free(&index->recent);
    dt_buffer_free(&index->slots);
    memory_release(NULL, index, 0);
}

static RecentEntry *recent_in(const dt_index *index) { return (RecentEntry *)index->recent.data; }

static int64_t *slot_for(const dt_index *index, uint64_t key) {
    return numbers_in(&index->slots) + (mixed(key) >> 20 & (uint64_t)(count_in(&index->slots) - 1));
}

static void link_entry(dt_index *index, int64_t at) {
    int64_t *slot = slot_for(index, recent_in(index)[at].key);
    recent_in(index)[at].earlier = *slot;
    *slot = at + 1;
}

int index_note(dt_index *index, uint64_t key, int64_t id) {
    int64_t count = recent_count(index);
    if (2 * count >= count_in(&index->slots)) {
        dt_buffer larger = {0};
        TRY(append_zeros(&larger, (uint64_t)greater(2 * (int64_t)index->slots.size, 64)));
        dt_buffer_free(&index->slots);
        index->slots = larger;
        for (int64_t at = 0; at < count; at++)
            link_entry(index, at);
    }
    TRY(buffer_append(&index->recent, &(RecentEntry){key, id, 0}, sizeof(RecentEntry)));
    link_entry(index, count);
    return DT_OK;
}

int64_t dt_recent_nbytes(const dt_index *index) {
    return (int64_t)(index->recent.capacity + index->slots.capacity);
}

int dt_recent_entries(const dt_index *index, dt_buffer *keys, dt_buffer *ids) {
    for (int64_t at = 0; at < recent_count(index); at++) {
        TRY(push(keys, (int64_t)recent_in(index)[at].key));
        TRY(push(ids, recent_in(index)[at].id));
    }
    return DT_OK;
}

typedef struct {
    const dt_store *store;
    const dt_index *index;
    dt_buffer *pairs, *missing;
    int64_t most; /* it gives up on a key with DT_SEVERAL once it has this many pairs */
    const int64_t *but;
    int64_t enough; /* candidates of one key */
} Search;

static int push_pair(dt_buffer *pairs, int64_t first, int64_t second) {
    return buffer_append(pairs, (int64_t[]){first, second}, 16);
}

/* DT_NONE says that the key has had enough. */
static int add_candidate(const Search *search, int64_t place, int64_t id, int64_t *taken) {
    if (search->but && search->but[place] == id)
        return DT_OK;
    if ((*taken)++ == search->enough) {
        TRY(push_pair(search->pairs, place, DT_NONE));
        return DT_NONE;
    }
    return count_in(search->pairs) / 2 < search->most ? push_pair(search->pairs, place, id)
                                                      : DT_SEVERAL;
}

/* A key's entries may start in the page before the one that it is the fence of. */
static int64_t first_page_for(const dt_segment *segment, uint64_t key) {
    int64_t page = 0;
    for (int64_t count = segment->page_count; count > 1; count -= count / 2)
        page += segment->fences[page + count / 2] < key ? count / 2 : 0;
    return page;
}

/* Hashes are spread evenly, so the fences tell about where a key's id lies in its page. */
static void fetch_id(const dt_segment *segment, int64_t page, const Part *part, uint64_t key) {
    const uint64_t *fence = segment->fences + page;
    if (page + 1 == segment->page_count || key >= fence[1])
        return;
    double share = (double)(key - fence[0]) / (double)(fence[1] - fence[0]);
    size_t at = part->lists[1] + (size_t)(share * (double)(part->size - part->lists[1]));
    prefetch(part->bytes + part->lists[1]);
    for (size_t near = at > 96 ? at - 96 : 0; near < at + 128 && near < part->size; near += 64)
        prefetch(part->bytes + near);
}

static int add_candidates(const Search *search, String value, int64_t place) {
    const dt_index *index = search->index;
    uint64_t key = key_of_value(search->store->type, index->key_bits, value);
    int64_t taken = 0;
    for (int at = 0; at < index->segment_count; at++) {
        const dt_segment *segment = index->segments[at];
        for (int64_t page = first_page_for(segment, key);
             page < segment->page_count && segment->fences[page] <= key; page++) {
            const Part *part = part_in(&segment->pages[page]);
            if (!part)
                TRY(push_pair(search->missing, at, page));
            else
                fetch_id(segment, page, part, key);
            Indexes found =
                part ? elias_fano_find(part->bytes + part->lists[0], key) : (Indexes){0, 0};
            for (; found.from < found.to; found.from++) {
                int64_t id = (int64_t)numbers_get(part->bytes + part->lists[1], (int)found.from);
                int status = add_candidate(search, place, id, &taken);
                if (status != DT_OK)
                    return status;
            }
        }
    }
    int status = DT_OK;
    for (int64_t at = index->slots.size ? *slot_for(index, key) : 0; at > 0 && status == DT_OK;
         at = recent_in(index)[at - 1].earlier)
        if (recent_in(index)[at - 1].key == key)
            status = add_candidate(search, place, recent_in(index)[at - 1].id, &taken);
    return status;
}

static int keep_matches(const Search *search, const dt_values *values, Cursor *cursor) {
    const dt_store *store = search->store;
    int64_t *pairs = numbers_in(search->pairs), count = count_in(search->pairs) / 2, kept = 0;
    for (int64_t i = 0; i < count; i++) {
        int64_t place = pairs[2 * i], id = pairs[2 * i + 1];
        if (i + FETCH_AHEAD < count)
            store_fetch(store, pairs[2 * (i + FETCH_AHEAD) + 1]);
        String value;
        int status = store_get(store, id, cursor, &value);
        TRY(status == DT_NOT_LOADED
                ? push_pair(search->missing, DT_NONE, id >> store->type.chunk_bits)
                : status);
        if (id == DT_NONE ||
            (status == DT_OK &&
             are_same_value(store->type, value, value_among(store->type, values, place))))
            pairs[2 * kept] = place, pairs[2 * kept++ + 1] = id;
    }
    search->pairs->size = 16 * (size_t)kept;
    return search->missing->size ? DT_NOT_LOADED : DT_OK;
}

static int64_t find(const Search *search, const dt_values *values, int64_t from) {
    int64_t place = from, end = lesser(values->bytes.count, from + MOST_KEYS);
    for (; place < end &&
           count_in(search->pairs) / 2 + count_in(search->missing) / 2 < MOST_CANDIDATES;
         place++)
        if (values->present[place])
            TRY(add_candidates(search, value_among(search->store->type, values, place), place));
    if (!search->pairs->size && !search->missing->size)
        return place;
    Cursor cursor = {0};
    int status = keep_matches(search, values, &cursor);
    cursor_free(&cursor);
    return status == DT_OK ? place : status;
}

int64_t dt_find(const dt_store *store, const dt_index *index, const dt_values *values,
                const int64_t *but, int64_t from, int64_t most, int64_t enough, dt_buffer *pairs,
                dt_buffer *missing) {
    return find(&(Search){store, index, pairs, missing, most, but, enough}, values, from);
}

/* With many candidates it says DT_SEVERAL without verifying them. */
int64_t dt_find_one(const dt_store *store, const dt_index *index, const uint8_t *value,
                    int64_t size) {
    REQUIRE_SOUND(is_text(store->type) || (size_t)size == number_size(store->type));
    dt_buffer pairs = {0}, missing = {0};
    dt_values values = {{value, &(int64_t){0}, &size, 1}, &(bool){true}};
    int64_t status =
                find(&(Search){store, index, &pairs, &missing, FEW, NULL, INT64_MAX}, &values, 0),
            found = status < 0 ? status : DT_NONE;
    for (int64_t i = 1; status >= 0 && i < count_in(&pairs); i += 2)
        found = i == 1 || found == numbers_in(&pairs)[i] ? numbers_in(&pairs)[i] : DT_SEVERAL;
    dt_buffer_free(&pairs);
    dt_buffer_free(&missing);
    return found;
}
