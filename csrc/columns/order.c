/* The order of a store's values: keys that sort as they do, and the ranges that they lie in. */
#include "columns/store.h"

enum { LEAST_RUN = 6, LABELS = 32 };

static inline uint64_t sort_key_of_lane(ChunkType type, uint64_t lane) {
    if (type.kind != DT_FLOATS)
        return lane;
    uint64_t sign = 1ull << (8 * type.width - 1);
    return lane > sign ? ~lane & (sign - 1) : lane | sign;
}

static uint64_t sort_key_of_value(ChunkType type, String value) {
    if (!is_text(type))
        return sort_key_of_lane(type, lane_of(type, value.bytes, 0));
    uint64_t start = 0;
    memcpy(&start, value.bytes, value.size < 8 ? value.size : 8);
    return __builtin_bswap64(start);
}

/* Reads the packed numbers of consecutive ids, and says whether it could. */
static bool read_packed_run(ChunkType type, const Part *part, int offset, int count, uint64_t *keys,
                            bool *present) {
    const uint8_t *ids = part->bytes + CHUNK_HEADER, *numbers = part->bytes + part->lists[0];
    if (ids[-1] == IN_RANGE) {
        int place = offset - (int)field_at(ids, 2);
        if (place < 0 || place + count > part->count)
            return false;
        numbers_get_many(numbers, place, count, keys);
        memset(present, true, (size_t)count);
    } else if (ids[-1] == IN_BITS) {
        int set = 0;
        for (int i = 0; i < count; i++)
            set += present[i] = ranked_bit(ids, offset + i);
        if (set)
            numbers_get_many(numbers, ranked_rank(ids, offset), set, keys);
        for (int i = count - 1; i >= 0; i--)
            keys[i] = present[i] ? keys[--set] : 0;
    } else {
        return false;
    }
    for (int i = 0; i < count && type.kind == DT_FLOATS; i++)
        keys[i] = sort_key_of_lane(type, keys[i]);
    return true;
}

static bool read_run(const dt_store *store, int64_t first, int count, uint64_t *keys,
                     bool *present) {
    const Chunk *chunk = chunk_for(store, first);
    const Part *part = part_in(&chunk->part);
    int offset = offset_of(store, first), written = overlay_count(chunk->overlay);
    if (!part || !read_packed_run(store->type, part, offset, count, keys, present))
        return false;
    for (int at = written ? overlay_search(chunk->overlay, offset) : 0; at < written; at++) {
        int i = overlay_offset(chunk->overlay, at) - offset;
        if (i >= count)
            break;
        String value = overlay_value(chunk->overlay, at);
        keys[i] = (present[i] = value.bytes) ? sort_key_of_value(store->type, value) : 0;
    }
    return true;
}

/* How many of the ids are consecutive, within one chunk. */
static int run_length(const dt_store *store, const int64_t *ids, int count) {
    int most = (int)lesser(count, chunk_ids(store->type) - offset_of(store, *ids)), length = 1;
    if (most > 1 && ids[most - 1] == *ids + most - 1) { /* then all are tried without a branch */
        int64_t breaks = 0;
        for (int i = 1; i < most; i++)
            breaks |= ids[i] - ids[i - 1] - 1;
        length = breaks ? 1 : most;
    }
    while (length < most && ids[length] == *ids + length)
        length++;
    return length;
}

int store_read_keys(const dt_store *store, const int64_t *ids, int count, uint64_t *keys,
                    bool *present, dt_buffer *missing) {
    Cursor cursor = {0};
    int status = DT_OK;
    for (int i = 0; i < count && status == DT_OK;) {
        int length = is_text(store->type) ? count : run_length(store, ids + i, count - i);
        if (!is_text(store->type) && length >= LEAST_RUN &&
            read_run(store, ids[i], length, keys + i, present + i)) {
            i += length;
            continue;
        }
        for (int end = i + length; i < end && status == DT_OK; i++) {
            String value;
            int found = store_get(store, ids[i], &cursor, &value);
            keys[i] = (present[i] = found == DT_OK) ? sort_key_of_value(store->type, value) : 0;
            status = found == DT_NOT_LOADED ? note_missing(store, ids[i], missing)
                     : found == DT_NONE     ? DT_OK
                                            : found;
        }
    }
    cursor_free(&cursor);
    return status == DT_OK && missing->size ? DT_NOT_LOADED : status;
}

static void keys_within_cuts(const uint64_t *keys, int count, const Strings *cuts, bool *inside) {
    const uint64_t *bounds = (const uint64_t *)cuts->bytes.data;
    int64_t bound_count = strings_count(cuts);
    if (bound_count == 1 || (bound_count == 2 && bounds[0] < bounds[1])) {
        uint64_t least = bounds[0], span = (bound_count == 2 ? bounds[1] : 0) - 1 - least;
#pragma GCC unroll 8
        for (int i = 0; i < count; i++)
            inside[i] &= keys[i] - least <= span;
        return;
    }
    for (int i = 0; i < count; i++) {
        int64_t passed = 0;
        for (int64_t rest = bound_count, half; (half = (rest + 1) / 2) > 0; rest -= half)
            passed += bounds[passed + half - 1] <= keys[i] ? half : 0;
        inside[i] &= passed & 1;
    }
}

static bool precedes(String first, String second) {
    size_t size = first.size < second.size ? first.size : second.size;
    int order = size ? memcmp(first.bytes, second.bytes, size) : 0;
    return order ? order < 0 : first.size < second.size;
}

/* 1 or 0, or a failure. */
static int has_bytes_inside(const dt_store *store, int64_t id, const Strings *cuts,
                            Cursor *cursor) {
    String value;
    uint8_t room[16];
    int status = store_get(store, id, cursor, &value);
    if (status != DT_OK)
        return status == DT_NONE ? 0 : status;
    value = canonical(store->type, value, room);
    int64_t passed = 0;
    for (int64_t rest = strings_count(cuts), half; (half = (rest + 1) / 2) > 0; rest -= half)
        passed += precedes(value, string_at(cuts, passed + half - 1)) ? 0 : half;
    return (int)(passed & 1);
}

int store_within_cuts(const dt_store *store, const int64_t *ids, int count, const Strings *cuts,
                      bool *inside, dt_buffer *missing) {
    if (!is_text(store->type) && store->type.kind != DT_COMPLEX) {
        uint64_t keys[MOST_AT_ONCE];
        TRY(store_read_keys(store, ids, count, keys, inside, missing));
        keys_within_cuts(keys, count, cuts, inside);
        return DT_OK;
    }
    int64_t verdicts[LABELS] = {0}; /* twice a label's key, plus whether it is inside */
    Cursor cursor = {0};
    int status = DT_OK;
    for (int i = 0; i < count && status == DT_OK; i++) {
        int64_t key = is_text(store->type) ? label_key(store, ids[i]) : 0,
                *known = &verdicts[key & (LABELS - 1)];
        int verdict = key && *known >> 1 == key ? (int)(*known & 1)
                                                : has_bytes_inside(store, ids[i], cuts, &cursor);
        status = verdict == DT_NOT_LOADED ? note_missing(store, ids[i], missing)
                                          : (int)lesser(verdict, DT_OK);
        *known = 2 * key + (inside[i] = verdict > 0);
    }
    cursor_free(&cursor);
    return status == DT_OK && missing->size ? DT_NOT_LOADED : status;
}
