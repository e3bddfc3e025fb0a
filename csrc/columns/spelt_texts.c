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

typedef struct {
    int bucket_bits;
    dt_buffer starts, codes;
    uint64_t length;
} Spelling;

static int spell_all(TextsToPack texts, Spelling *made) {
    for (int i = 0, shared = 0; i < strings_count(texts.list); i++) {
        if (!((uint64_t)i & low_bits(made->bucket_bits)))
            TRY(push(&made->starts, (int64_t)made->length));
        int next_shared = shared_with_next(texts.list, i, made->bucket_bits);
        TRY(spell(texts.vocabulary, string_at(texts.list, i), shared, next_shared, &made->codes,
                  &made->length));
        shared = next_shared;
    }
    return DT_OK;
}

/* Appends it if `status` is good, and frees it. */
static int finish(int status, Spelling *made, bool varies, dt_buffer *out) {
    status = status == DT_OK ? append_field(out, made->length, 8) : status;
    status = status == DT_OK ? append_field(out, (uint64_t)made->bucket_bits, 1) : status;
    status = sized_numbers_pack(status, &made->starts, varies, out);
    if (status == DT_OK)
        status = buffer_append(out, made->codes.data, bytes_for(made->length));
    dt_buffer_free(&made->codes);
    return status;
}

static int pack(TextsToPack texts, Choice nested, dt_buffer *out) {
    if (!texts.vocabulary)
        return DT_NONE;
    Spelling made = {.bucket_bits = nested.varies ? (int)(texts.list->bytes.size % 3)
                                                  : bucket_bits_for(texts.list)};
    return finish(spell_all(texts, &made), &made, nested.varies, out);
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

static int copy_bucket(const uint8_t *packed, int bucket, bool is_last, Spelling *made) {
    uint64_t from = sized_numbers_get(packed + HEADER, bucket), end = field_at(packed, 8);
    uint64_t to = is_last ? end : sized_numbers_get(packed + HEADER, bucket + 1);
    REQUIRE_SOUND(from <= to && to <= end);
    TRY(push(&made->starts, (int64_t)made->length));
    if (made->codes.size < (made->length + to - from) / 8 + 8)
        TRY(append_zeros(&made->codes, (to - from) / 8 + 1024));
    copy_codes(made->codes.data, made->length, after_sized_numbers(packed + HEADER), from, to);
    made->length += to - from;
    return DT_OK;
}

/* Only the buckets that change are spelt again. */
static int respell(const uint8_t *packed, int count, Replacements given, TextCursor *cursor,
                   Strings *bucket, Spelling *made) {
    int next = 0;
    for (int first = 0, size = 1 << packed[8]; first < count; first += size) {
        if (next == given.count || given.places[next] >= first + size) {
            TRY(copy_bucket(packed, first >> packed[8], first + size >= count, made));
            continue;
        }
        bucket->bytes.size = bucket->ends.size = 0;
        for (int index = first; index < lesser(first + size, count); index++) {
            String string;
            if (next < given.count && given.places[next] == index)
                string = given.strings[next++];
            else
                TRY(get(packed, index, cursor, &string));
            TRY(strings_push(bucket, string));
        }
        TRY(spell_all((TextsToPack){bucket, cursor->vocabulary}, made));
    }
    return next == given.count ? DT_OK : DT_BAD_RECORD;
}

static int revise(const uint8_t *packed, int count, Replacements given, TextCursor *cursor,
                  dt_buffer *out) {
    for (int i = 0; i < given.count; i++)
        if (given.strings[i].size << packed[8] > MOST_BUCKET_BYTES)
            return DT_NONE;
    REQUIRE_SOUND(cursor->vocabulary);
    Spelling made = {.bucket_bits = packed[8]};
    Strings bucket = {{0}, {0}};
    int status = respell(packed, count, given, cursor, &bucket, &made);
    strings_free(&bucket);
    return finish(status, &made, false, out);
}

const TextEncoding spelt_texts_encoding = {pack, verify, get, fetch, NULL, revise};
