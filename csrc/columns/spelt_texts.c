/* Strings in the tokens of their column's vocabulary. They come in buckets, and reading one
 * starts at the first of its bucket.
 *
 *   | u64 bits | u8 log2 of a bucket's size | the bit where each bucket starts | the codes |
 */
#include "columns/text_encodings.h"

enum { HEADER = 9, MOST_BUCKET_BITS = 4, MOST_BUCKET_BYTES = 8192 };

/* So that a short string is not read by way of a long one. */
static int bucket_bits_for(const Strings *list) {
    size_t longest = 0;
    int bits = MOST_BUCKET_BITS;
    for (int64_t i = 0; i < strings_count(list); i++)
        longest = string_at(list, i).size > longest ? string_at(list, i).size : longest;
    while (bits > 0 && longest << bits > MOST_BUCKET_BYTES)
        bits--;
    return bits;
}

static int spell_all(TextsToPack texts, int bucket_bits, dt_buffer *starts, dt_buffer *codes,
                     uint64_t *length) {
    for (int i = 0, shared = 0; i < strings_count(texts.list); i++) {
        if (!((uint64_t)i & low_bits(bucket_bits)))
            TRY(push(starts, (int64_t)*length));
        int next_shared = shared_with_next(texts.list, i, bucket_bits);
        TRY(spell(texts.vocabulary, string_at(texts.list, i), shared, next_shared, codes, length));
        shared = next_shared;
    }
    return DT_OK;
}

static int pack(TextsToPack texts, Choice nested, dt_buffer *out) {
    if (!texts.vocabulary)
        return DT_NONE;
    int64_t header = append_zeros(out, HEADER);
    TRY(header);
    int bucket_bits =
        nested.varies ? (int)(texts.list->bytes.size % 3) : bucket_bits_for(texts.list);
    dt_buffer starts = {0}, codes = {0};
    uint64_t length = 0;
    int status = sized_numbers_pack(spell_all(texts, bucket_bits, &starts, &codes, &length),
                                    &starts, nested.varies, out);
    set_field(out->data + header, length, 8);
    out->data[header + 8] = (uint8_t)bucket_bits;
    status = status == DT_OK ? buffer_append(out, codes.data, bytes_for(length)) : status;
    dt_buffer_free(&codes);
    return status;
}

static int verify(Reader *reader, int count, int below) {
    (void)below;
    const uint8_t *packed = take(reader, HEADER);
    REQUIRE_SOUND(packed && packed[8] <= MOST_BUCKET_BITS);
    TRY(sized_numbers_verify(reader, ((count - 1) >> packed[8]) + 1));
    REQUIRE_SOUND(take(reader, bytes_for(field_at(packed, 8))));
    return DT_OK;
}

static int get(const uint8_t *packed, int index, TextCursor *cursor, String *string) {
    int bucket = index >> packed[8];
    Speller *speller = &cursor->speller;
    REQUIRE_SOUND(cursor->vocabulary);
    if (cursor->packed != packed || cursor->index > index || cursor->index >> packed[8] != bucket) {
        speller->at = sized_numbers_get(packed + HEADER, bucket), speller->shared = 0;
        cursor->index = (bucket << packed[8]) - 1;
        uintptr_t start = (uintptr_t)after_sized_numbers(packed + HEADER) + speller->at / 8;
        prefetch((const void *)(start + CACHE_LINE));
    }
    cursor->packed = NULL;
    if (index > cursor->index)
        TRY(unspell(cursor->vocabulary, after_sized_numbers(packed + HEADER), field_at(packed, 8),
                    index - cursor->index, speller));
    cursor->packed = packed, cursor->index = index;
    *string = (String){speller->last.data, speller->last.size};
    return DT_OK;
}

static void fetch(const uint8_t *packed, int index) {
    uintptr_t start = (uintptr_t)after_sized_numbers(packed + HEADER) +
                      sized_numbers_get(packed + HEADER, index >> packed[8]) / 8;
    prefetch((const void *)start);
    prefetch((const void *)(start + CACHE_LINE));
}

const TextEncoding spelt_texts_encoding = {pack, verify, get, fetch, NULL};
