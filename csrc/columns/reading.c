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

static int push_if_set(const dt_store *store, int64_t id, dt_buffer *ids) {
    Location found;
    int status = locate(store, id, &found);
    return status == DT_OK ? push(ids, id) : status;
}

/* A sparse chunk is not gone through id by id. */
static int set_ids_of(const dt_store *store, int64_t number, dt_buffer *ids) {
    const Chunk *chunk = &store->chunks[number];
    const Part *part = part_in(&chunk->part);
    int64_t first = number << store->type.chunk_bits;
    int count = part ? part->count : 0, written = overlay_count(chunk->overlay),
        end = chunk_ids(store->type);
    if (is_waiting(chunk))
        return DT_NOT_LOADED;
    if (!part) {
        for (int at = 0; at < written; at++)
            if (overlay_value(chunk->overlay, at).bytes)
                TRY(push(ids, first + overlay_offset(chunk->overlay, at)));
        return DT_OK;
    }
    bool is_listed = part->bytes[CHUNK_HEADER - 1] == IN_ELIAS_FANO;
    if (count == end && !written) {
        for (int offset = 0; offset < end; offset++)
            TRY(push(ids, first + offset));
        return DT_OK;
    }
    for (int offset = 0, packed = 0, overlaid = 0; offset < end; offset++) {
        if (is_listed) {
            uint64_t next = (uint64_t)end;
            for (; packed < count &&
                   (next = elias_fano_get(part->bytes + CHUNK_HEADER, packed)) < (uint64_t)offset;
                 packed++)
                next = (uint64_t)end;
            while (overlaid < written && overlay_offset(chunk->overlay, overlaid) < offset)
                overlaid++;
            offset = overlaid < written ? overlay_offset(chunk->overlay, overlaid) : end;
            offset = next < (uint64_t)offset ? (int)next : offset;
        }
        if (offset < end)
            TRY(push_if_set(store, first + offset, ids));
    }
    return DT_OK;
}

int dt_set_ids(const dt_store *store, const int64_t *chunks, int64_t count, dt_buffer *ids) {
    for (int64_t i = 0; i < count; i++)
        TRY(set_ids_of(store, chunks[i], ids));
    return DT_OK;
}

static int unpack(const dt_store *store, Cursor *cursor, PlainChunk *plain) {
    for (int64_t i = 0, *ids = numbers_in(&plain->offsets); i < count_in(&plain->offsets); i++) {
        String value = UNSET;
        TRY(store_get(store, ids[i], cursor, &value));
        TRY(strings_push(&plain->values, value));
        ids[i] = offset_of(store, ids[i]);
    }
    return DT_OK;
}

int store_unpack(const dt_store *store, int64_t chunk, PlainChunk *plain) {
    Cursor cursor = {0};
    TRY(set_ids_of(store, chunk, &plain->offsets));
    int status = unpack(store, &cursor, plain);
    cursor_free(&cursor);
    return status;
}
