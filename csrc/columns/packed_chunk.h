/* The stored form of a chunk: which of its ids have values, and those values in order.
 *
 *   | u16 count | u8 presence | which ids | the texts, or a list of numbers for each lane | padding
 * |
 *
 * The ids are a u16 first of a range, or ranked bits, or in the Elias-Fano code. */
#ifndef PACKED_CHUNK_H
#define PACKED_CHUNK_H

#include "codes/elias_fano.h"
#include "columns/part.h"
#include "columns/text_encodings.h"

typedef struct {
    dt_value_kind kind;
    int width, chunk_bits;
} ChunkType;

static inline bool is_text(ChunkType type) { return type.kind <= DT_CATEGORIES; }
static inline int lane_count(ChunkType type) { return type.kind == DT_COMPLEX ? 2 : 1; }
static inline size_t number_size(ChunkType type) { return (size_t)(type.width * lane_count(type)); }
static inline int chunk_ids(ChunkType type) { return 1 << type.chunk_bits; }

/* The bits of a lane as a number. A signed one has its sign flipped, so that the order is kept. */
static inline uint64_t sign_of(ChunkType type) {
    return (uint64_t)(type.kind == DT_SIGNED) << ((8 * type.width - 1) & 63);
}

static inline uint64_t lane_of(ChunkType type, const uint8_t *value, int lane) {
    uint64_t bits = 0;
    memcpy(&bits, value + lane * type.width, (size_t)type.width);
    return bits ^ sign_of(type);
}

/* The values of a chunk, unpacked. It starts zeroed. */
typedef struct {
    dt_buffer offsets; /* of their ids in the chunk, rising */
    Strings values;
} PlainChunk;

static inline void plain_chunk_free(PlainChunk *plain) {
    dt_buffer_free(&plain->offsets);
    strings_free(&plain->values);
}

/* `plain` must hold at least one value. */
int chunk_pack(ChunkType type, const PlainChunk *plain, SharedVocabulary *vocabulary, Part **part);
/* A chunk of texts with some of them replaced, if its encoding can do that, and else DT_NONE. */
int chunk_revise(ChunkType type, const Part *old, Replacements replacements, Part **part);
int chunk_open(ChunkType type, dt_bytes bytes, bool borrows, SharedVocabulary *vocabulary,
               Part **part);

enum { CHUNK_HEADER = 3 };
typedef enum { IN_RANGE, IN_BITS, IN_ELIAS_FANO } Presence;

/* The place of an id's value among those of the chunk, or DT_NONE. */
static inline int place_in_chunk(const Part *part, int offset) {
    const uint8_t *ids = part->bytes + CHUNK_HEADER;
    if (ids[-1] == IN_RANGE) {
        int place = offset - (int)field_at(ids, 2);
        return (unsigned)place < (unsigned)part->count ? place : DT_NONE;
    }
    if (ids[-1] == IN_BITS)
        return ranked_bit(ids, offset) ? ranked_rank(ids, offset) : DT_NONE;
    Indexes found = elias_fano_find(ids, (uint64_t)offset);
    return found.from < found.to ? (int)found.from : DT_NONE;
}

/* The offset of the value at a place, given that of the one before, or -1 for the first. */
static inline int offset_in_chunk(const Part *part, int place, int previous) {
    const uint8_t *ids = part->bytes + CHUNK_HEADER;
    if (ids[-1] == IN_RANGE)
        return (int)field_at(ids, 2) + place;
    if (ids[-1] == IN_ELIAS_FANO) /* damaged offsets must still rise */
        return (int)greater((int64_t)(elias_fano_get(ids, place) & UINT16_MAX), previous + 1);
    while (!ranked_bit(ids, ++previous))
        continue;
    return previous;
}

/* Holds the value last read. It starts zeroed. */
typedef struct {
    TextCursor texts;
    uint8_t number[16];
} Cursor;

static inline void cursor_free(Cursor *cursor) { dt_buffer_free(&cursor->texts.speller.last); }

static inline int value_in_chunk(ChunkType type, const Part *part, int place, Cursor *cursor,
                                 String *value) {
    if (is_text(type)) {
        cursor->texts.vocabulary = vocabulary_in(part->vocabulary);
        return texts_get(part->bytes + part->lists[0], place, &cursor->texts, value);
    }
    for (int lane = 0; lane < lane_count(type); lane++)
        set_field(cursor->number + lane * type.width,
                  numbers_get(part->bytes + part->lists[lane], place) ^ sign_of(type), 8);
    *value = (String){cursor->number, number_size(type)};
    return DT_OK;
}

#endif
