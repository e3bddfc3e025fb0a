/* A store: for each chunk of ids, its packed form and the writes since.
 *
 *   id >> chunk_bits -> | part | overlay | flags |       An overlay's value hides the part's.
 */
#ifndef STORE_H
#define STORE_H

#include "base/trail.h"
#include "columns/overlay.h"
#include "columns/packed_chunk.h"

typedef struct {
    PartPlace part;
    Overlay *overlay;
    bool is_stored; /* it has a part in a file, and so waits until it has one here */
    bool is_dirty;
} Chunk;

struct dt_store {
    ChunkType type;
    Chunk *chunks;
    int64_t chunk_count;
    SharedVocabulary *vocabulary;
    dt_store_facts facts;
    int64_t overlay_bytes, overlay_count;
    size_t table_bytes;
    Trail writes; /* their ids */
};

static inline bool is_waiting(const Chunk *chunk) {
    return chunk->is_stored && !part_in(&chunk->part);
}

static inline const Chunk *chunk_for(const dt_store *store, int64_t id) {
    static const Chunk empty;
    return id >= 0 && id < store->facts.limit ? &store->chunks[id >> store->type.chunk_bits]
                                              : &empty;
}

static inline int offset_of(const dt_store *store, int64_t id) {
    return (int)(id & (chunk_ids(store->type) - 1));
}

static inline String value_among(ChunkType type, const dt_values *values, int64_t index) {
    static const uint8_t empty[1];
    const dt_texts *texts = &values->bytes;
    if (!values->present[index])
        return UNSET;
    if (!is_text(type))
        return (String){texts->data + (size_t)index * number_size(type), number_size(type)};
    return (String){texts->sizes[index] ? texts->data + texts->starts[index] : empty,
                    (size_t)texts->sizes[index]};
}

/* Equal values get equal bytes: a float's zero loses its sign. */
static inline String canonical(ChunkType type, String value, uint8_t room[16]) {
    if (type.kind < DT_FLOATS)
        return value;
    for (int lane = 0; lane < lane_count(type); lane++) {
        uint64_t bits = lane_of(type, value.bytes, lane);
        set_field(room + lane * type.width, bits & low_bits(8 * type.width - 1) ? bits : 0,
                  type.width);
    }
    return (String){room, value.size};
}

static inline bool are_same_value(ChunkType type, String first, String second) {
    uint8_t rooms[2][16];
    return first.size == second.size &&
           are_equal(canonical(type, first, rooms[0]), canonical(type, second, rooms[1]));
}

/* Where an id's value is: at a place in a part, or else `value` itself. */
typedef struct {
    const Part *part;
    int place;
    String value;
} Location;

/* DT_NONE if it is unset, or DT_NOT_LOADED. */
static inline int locate(const dt_store *store, int64_t id, Location *found) {
    const Chunk *chunk = chunk_for(store, id);
    int offset = offset_of(store, id);
    if (chunk->overlay) {
        int index = overlay_search(chunk->overlay, offset);
        if (index < overlay_count(chunk->overlay) &&
            overlay_offset(chunk->overlay, index) == offset) {
            *found = (Location){NULL, 0, overlay_value(chunk->overlay, index)};
            return found->value.bytes ? DT_OK : DT_NONE;
        }
    }
    if (!(found->part = part_in(&chunk->part)))
        return chunk->is_stored ? DT_NOT_LOADED : DT_NONE;
    return (found->place = place_in_chunk(found->part, offset)) < 0 ? DT_NONE : DT_OK;
}

/* As `locate`. The value is valid until the cursor is next used. */
static inline int store_get(const dt_store *store, int64_t id, Cursor *cursor, String *value) {
    Location found;
    int status = locate(store, id, &found);
    if (status != DT_OK)
        return status;
    if (found.part)
        return value_in_chunk(store->type, found.part, found.place, cursor, value);
    *value = found.value;
    return DT_OK;
}

/* A number above 0 that the ids with the same label in the same chunk share, or else 0. */
static inline int64_t label_key(const dt_store *store, int64_t id) {
    Location found;
    if (locate(store, id, &found) != DT_OK || !found.part)
        return 0;
    const uint8_t *packed = found.part->bytes + found.part->lists[0];
    if (!text_encodings[*packed]->label)
        return 0;
    int64_t chunk = id >> store->type.chunk_bits;
    return (chunk + 1) * (MOST_NUMBERS + 37) +
           text_encodings[*packed]->label(packed + 1, found.place);
}

/* A loop over texts prefetches the one this many items ahead. */
enum { FETCH_AHEAD = 6 };

static inline void store_fetch(const dt_store *store, int64_t id) {
    Location found;
    if (is_text(store->type) && locate(store, id, &found) == DT_OK && found.part) {
        const uint8_t *packed = found.part->bytes + found.part->lists[0];
        if (text_encodings[*packed]->fetch)
            text_encodings[*packed]->fetch(packed + 1, found.place);
    }
}

static inline int note_missing(const dt_store *store, int64_t id, dt_buffer *missing) {
    int64_t chunk = id >> store->type.chunk_bits;
    return missing->size && numbers_in(missing)[count_in(missing) - 1] == chunk
               ? DT_OK
               : push(missing, chunk);
}

/* Whether each id has this value, which may be UNSET. `missing` is as for dt_read. */
int store_compare(const dt_store *store, const int64_t *ids, int count, String value, bool *equal,
                  dt_buffer *missing);

/* Keys that rise as numbers do, or as the first 8 bytes of texts do. Up to MOST_AT_ONCE ids. */
int store_read_keys(const dt_store *store, const int64_t *ids, int count, uint64_t *keys,
                    bool *present, dt_buffer *missing);
/* Whether each id has a value that is not below an odd number of the cuts, which never fall. For
 * real numbers they are keys, and otherwise bytes. Up to MOST_AT_ONCE ids. */
int store_within_cuts(const dt_store *store, const int64_t *ids, int count, const Strings *cuts,
                      bool *inside, dt_buffer *missing);

/* It packs nothing, so until the chunk is tidied, the latest writes can be taken back. */
int store_put(dt_store *store, dt_index *index, int64_t id, String value, int64_t *replaced);
void store_take_back(dt_store *store, int64_t id, int64_t replaced);
/* Packs the chunk of an id, if that is worth it. */
void store_tidy(dt_store *store, int64_t id);
/* Returns the flags of the upkeep that is due, as dt_write does. */
int store_due(const dt_store *store, const dt_index *index);

int store_cover(dt_store *store, int64_t limit);
/* Gives a chunk another part, or none, and drops its overlay. */
void store_replace(dt_store *store, Chunk *chunk, Part *part);
void store_set_vocabulary(dt_store *store, SharedVocabulary *vocabulary);
/* The values of a loaded chunk. */
int store_unpack(const dt_store *store, int64_t chunk, PlainChunk *plain);

#endif
