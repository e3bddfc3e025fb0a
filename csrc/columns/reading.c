/* Reading a store: one value, a batch, or all of a chunk. */
#include "columns/store.h"

int64_t dt_read_one(const dt_store *store, int64_t id, uint8_t *value, int64_t capacity) {
    Cursor cursor = {0};
    String found;
    int status = store_get(store, id, &cursor, &found);
    if (status == DT_OK && (int64_t)found.size <= capacity)
        memcpy(value, found.bytes, found.size);
    cursor_free(&cursor);
    return status == DT_OK ? (int64_t)found.size : status;
}

enum { REMEMBERED = 512 };

typedef struct {
    const dt_store *store;
    Cursor cursor;
    Interner texts;
    /* The cells of the categories last seen, by their chunk and their label in it. */
    struct {
        int64_t key, cell;
    } remembered[REMEMBERED];
} TextReader;

static int64_t read_text(TextReader *reader, int64_t id) {
    String value;
    int status = store_get(reader->store, id, &reader->cursor, &value);
    if (status != DT_OK)
        return status;
    if (reader->store->type.kind == DT_CATEGORIES) {
        int64_t place = intern(&reader->texts, value);
        return place < 0 ? place : place + 1;
    }
    TRY(strings_push(&reader->texts.list, value));
    return strings_count(&reader->texts.list);
}

static inline int64_t read_category(TextReader *reader, int64_t id) {
    int64_t key = label_key(reader->store, id), at = key & (REMEMBERED - 1);
    if (!key)
        return read_text(reader, id);
    if (reader->remembered[at].key != key)
        reader->remembered[at].key = key, reader->remembered[at].cell = read_text(reader, id);
    return reader->remembered[at].cell;
}

static int read_texts(TextReader *reader, const int64_t *ids, int64_t count, int64_t *cells,
                      bool *present, dt_buffer *missing) {
    bool is_category = reader->store->type.kind == DT_CATEGORIES;
    for (int64_t i = 0; i < count; i++) {
        int64_t id = ids[i];
        if (!is_category && i + FETCH_AHEAD < count &&
            (uint64_t)ids[i + FETCH_AHEAD] - (uint64_t)id > 64)
            store_fetch(reader->store, ids[i + FETCH_AHEAD]);
        int64_t cell = is_category ? read_category(reader, id) : read_text(reader, id);
        TRY(cell == DT_NOT_LOADED ? note_missing(reader->store, id, missing) : cell);
        cells[i] = (present[i] = cell > 0) ? cell : 0;
    }
    return DT_OK;
}

static inline int read_numbers(const dt_store *store, const int64_t *ids, int64_t count,
                               uint8_t *cells, size_t size, bool *present, dt_buffer *missing) {
    Cursor cursor = {0};
    for (int64_t i = 0; i < count; i++) {
        int64_t id = ids[i];
        String value;
        int status = store_get(store, id, &cursor, &value);
        TRY(status == DT_NOT_LOADED ? note_missing(store, id, missing) : status);
        if ((present[i] = status == DT_OK))
            memcpy(cells + (size_t)i * size, value.bytes, size);
    }
    return DT_OK;
}

int dt_read(const dt_store *store, const int64_t *ids, int64_t count, void *cells, bool *present,
            dt_buffer *bytes, dt_buffer *ends, dt_buffer *missing) {
    if (is_text(store->type)) {
        TextReader reader = {store, .texts.list = {*bytes, *ends}};
        int status = read_texts(&reader, ids, count, cells, present, missing);
        *bytes = reader.texts.list.bytes, *ends = reader.texts.list.ends;
        dt_buffer_free(&reader.texts.slots);
        cursor_free(&reader.cursor);
        TRY(status);
    } else if (number_size(store->type) == 8) { /* the usual size is copied without a call */
        TRY(read_numbers(store, ids, count, cells, 8, present, missing));
    } else {
        TRY(read_numbers(store, ids, count, cells, number_size(store->type), present, missing));
    }
    return missing->size ? DT_NOT_LOADED : DT_OK;
}

/* 1 or 0, or a failure. */
static inline int has_value(const dt_store *store, int64_t id, String value, Cursor *cursor) {
    String own;
    int status =
        value.bytes ? store_get(store, id, cursor, &own) : locate(store, id, &(Location){0});
    TRY(status);
    return value.bytes ? status == DT_OK && are_same_value(store->type, own, value)
                       : status == DT_NONE;
}

int store_compare(const dt_store *store, const int64_t *ids, int count, String value, bool *equal,
                  dt_buffer *missing) {
    enum { LABELS = 32 };
    int64_t verdicts[LABELS] = {0}; /* twice a label's key, plus whether it is equal */
    Cursor cursor = {0};
    int status = DT_OK;
    for (int i = 0; i < count && status == DT_OK; i++) {
        int64_t key = is_text(store->type) ? label_key(store, ids[i]) : 0,
                *known = &verdicts[key & (LABELS - 1)];
        int verdict = key && *known >> 1 == key ? (int)(*known & 1)
                                                : has_value(store, ids[i], value, &cursor);
        status = verdict == DT_NOT_LOADED ? note_missing(store, ids[i], missing)
                                          : (int)lesser(verdict, DT_OK);
        *known = 2 * key + (equal[i] = verdict > 0);
    }
    cursor_free(&cursor);
    return status == DT_OK && missing->size ? DT_NOT_LOADED : status;
}

/* Goes through the values of a loaded chunk in order, merging its part and its overlay. */
typedef struct {
    const Part *part;
    const Overlay *overlay;
    int end, packed, place, overlaid; /* `packed` is the offset of the value at `place` */
} ChunkWalk;

static void next_packed(ChunkWalk *walk) {
    walk->packed = walk->part && ++walk->place < walk->part->count
                       ? offset_in_chunk(walk->part, walk->place, walk->packed)
                       : walk->end;
}

static ChunkWalk walk_of(const dt_store *store, const Chunk *chunk) {
    ChunkWalk walk = {part_in(&chunk->part), chunk->overlay, chunk_ids(store->type), -1, -1, 0};
    next_packed(&walk);
    return walk;
}

/* The offset of the next value, or DT_NONE. */
static inline int next_value(ChunkWalk *walk, Location *found) {
    while (walk->overlaid < overlay_count(walk->overlay)) {
        int offset = overlay_offset(walk->overlay, walk->overlaid);
        if (offset > walk->packed)
            break;
        if (offset == walk->packed)
            next_packed(walk);
        *found = (Location){NULL, 0, overlay_value(walk->overlay, walk->overlaid++)};
        if (found->value.bytes)
            return offset;
    }
    int offset = walk->packed;
    if (offset >= walk->end)
        return DT_NONE;
    *found = (Location){walk->part, walk->place, UNSET};
    next_packed(walk);
    return offset;
}

int dt_set_ids(const dt_store *store, const int64_t *chunks, int64_t count, dt_buffer *ids) {
    Location found;
    for (int64_t i = 0; i < count; i++) {
        if (is_waiting(&store->chunks[chunks[i]]))
            return DT_NOT_LOADED;
        ChunkWalk walk = walk_of(store, &store->chunks[chunks[i]]);
        for (int offset; (offset = next_value(&walk, &found)) >= 0;)
            TRY(push(ids, chunks[i] << store->type.chunk_bits | offset));
    }
    return DT_OK;
}

static int unpack(const dt_store *store, const Chunk *chunk, Cursor *cursor, PlainChunk *plain) {
    ChunkWalk walk = walk_of(store, chunk);
    Location found;
    for (int offset; (offset = next_value(&walk, &found)) >= 0;) {
        if (found.part)
            TRY(value_in_chunk(store->type, found.part, found.place, cursor, &found.value));
        TRY(strings_push(&plain->values, found.value));
        TRY(push(&plain->offsets, offset));
    }
    return DT_OK;
}

int store_unpack(const dt_store *store, int64_t chunk, PlainChunk *plain) {
    if (is_waiting(&store->chunks[chunk]))
        return DT_NOT_LOADED;
    Cursor cursor = {0};
    int status = unpack(store, &store->chunks[chunk], &cursor, plain);
    cursor_free(&cursor);
    return status;
}
