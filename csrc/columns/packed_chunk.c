/* A chunk that has just been packed is opened like a stored one, and so is verified too. */
#include "columns/packed_chunk.h"

/* Elias-Fano is smaller than a bit for each id where fewer than one in this many are set. */
enum { SPARSE = 8 };

static int pack_presence(ChunkType type, const uint64_t *offsets, int count, dt_buffer *out) {
    bool is_sparse =
        type.chunk_bits < DT_CHUNK_BITS ? offsets[0] % 2 : count < chunk_ids(type) / SPARSE;
    Presence presence = offsets[count - 1] - offsets[0] + 1 == (uint64_t)count ? IN_RANGE
                        : is_sparse                                            ? IN_ELIAS_FANO
                                                                               : IN_BITS;
    TRY(append_field(out, (uint64_t)count, 2));
    TRY(append_field(out, presence, 1));
    if (presence != IN_BITS)
        return presence == IN_RANGE ? append_field(out, offsets[0], 2)
                                    : elias_fano_pack(offsets, count, out);
    int64_t bits = append_zeros(out, ranked_size(chunk_ids(type)));
    TRY(bits);
    for (int i = 0; i < count; i++)
        ranked_set(out->data + bits, (int)offsets[i]);
    ranked_finish(out->data + bits, chunk_ids(type));
    return DT_OK;
}

static int gather_lane(ChunkType type, const Strings *values, int lane, dt_buffer *numbers) {
    for (int64_t i = 0; i < strings_count(values); i++)
        TRY(push(numbers, (int64_t)lane_of(type, string_at(values, i).bytes, lane)));
    return DT_OK;
}

static int pack(ChunkType type, const PlainChunk *plain, const Vocabulary *vocabulary,
                dt_buffer *out) {
    bool varies = type.chunk_bits < DT_CHUNK_BITS;
    TRY(pack_presence(type, (const uint64_t *)plain->offsets.data, (int)count_in(&plain->offsets),
                      out));
    if (is_text(type))
        TRY(texts_pack((TextsToPack){&plain->values, vocabulary}, (Choice){ANY_TEXTS, varies},
                       out));
    for (int lane = 0; !is_text(type) && lane < lane_count(type); lane++) {
        dt_buffer numbers = {0};
        TRY(numbers_pack_buffer(gather_lane(type, &plain->values, lane, &numbers), &numbers,
                                (Choice){ANY_NUMBERS, varies}, out));
    }
    return append_field(out, 0, PADDING);
}

int chunk_pack(ChunkType type, const PlainChunk *plain, SharedVocabulary *vocabulary, Part **part) {
    dt_buffer out = {0};
    int status = pack(type, plain, vocabulary_in(vocabulary), &out);
    if (status == DT_OK)
        status = chunk_open(type, (dt_bytes){out.data, out.size}, false, vocabulary, part);
    dt_buffer_free(&out);
    return status;
}

static int revise(const Part *old, Replacements replacements, Cursor *cursor, dt_buffer *out) {
    const uint8_t *texts = old->bytes + old->lists[0];
    if (!text_encodings[*texts]->revise)
        return DT_NONE;
    TRY(buffer_append(out, old->bytes, old->lists[0] + 1));
    int status =
        text_encodings[*texts]->revise(texts + 1, old->count, replacements, &cursor->texts, out);
    return status == DT_OK ? append_field(out, 0, PADDING) : status;
}

int chunk_revise(ChunkType type, const Part *old, Replacements replacements, Part **part) {
    dt_buffer out = {0};
    Cursor cursor = {.texts.vocabulary = vocabulary_in(old->vocabulary)};
    int status = revise(old, replacements, &cursor, &out);
    if (status == DT_OK)
        status = chunk_open(type, (dt_bytes){out.data, out.size}, false, old->vocabulary, part);
    cursor_free(&cursor);
    dt_buffer_free(&out);
    return status;
}

static int verify(ChunkType type, Part *part, Reader rest) {
    const uint8_t *header = take(&rest, CHUNK_HEADER);
    REQUIRE_SOUND(header && header[2] <= IN_ELIAS_FANO);
    int count = part->count = (int)field_at(header, 2);
    if (header[2] == IN_ELIAS_FANO)
        TRY(elias_fano_verify(&rest, count));
    else
        REQUIRE_SOUND(header[2] == IN_RANGE ? take(&rest, 2) != NULL
                                            : ranked_verify(&rest, chunk_ids(type)) == count);
    for (int lane = 0; lane < lane_count(type); lane++) {
        part->lists[lane] = (size_t)(rest.at - part->bytes);
        TRY(is_text(type) ? texts_verify(&rest, count, ANY_TEXTS)
                          : numbers_verify(&rest, count, ANY_NUMBERS));
    }
    return rest.at == rest.end ? DT_OK : DT_BAD_RECORD;
}

int chunk_open(ChunkType type, dt_bytes bytes, bool borrows, SharedVocabulary *vocabulary,
               Part **part) {
    Part *made;
    Reader rest;
    TRY(part_new(bytes, borrows, &made, &rest));
    made->vocabulary = shared_vocabulary_keep(vocabulary);
    int status = verify(type, made, rest);
    if (status == DT_OK)
        *part = made;
    else
        part_release(made);
    return status;
}
