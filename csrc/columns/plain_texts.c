/* Any strings, as they are.
 *
 *   | u64 bytes | where each string ends | the bytes |
 */
#include "columns/text_encodings.h"

static int pack(TextsToPack texts, Choice nested, dt_buffer *out) {
    const Strings *list = texts.list;
    dt_buffer ends = {0};
    TRY(append_field(out, list->bytes.size, 8));
    TRY(sized_numbers_pack(buffer_append(&ends, list->ends.data, list->ends.size), &ends,
                           nested.varies, out));
    return buffer_append(out, list->bytes.data, list->bytes.size);
}

static int verify(Reader *reader, int count, int below) {
    (void)below;
    const uint8_t *packed = take(reader, 8);
    REQUIRE_SOUND(packed);
    TRY(sized_numbers_verify(reader, count));
    REQUIRE_SOUND(take(reader, field_at(packed, 8)));
    return DT_OK;
}

static int get(const uint8_t *packed, int index, TextCursor *cursor, String *string) {
    (void)cursor;
    uint64_t start = index ? sized_numbers_get(packed + 8, index - 1) : 0,
             end = sized_numbers_get(packed + 8, index);
    REQUIRE_SOUND(start <= end && end <= field_at(packed, 8));
    *string = (String){after_sized_numbers(packed + 8) + start, end - start};
    return DT_OK;
}

const TextEncoding plain_texts_encoding = {pack, verify, get, NULL, NULL, NULL};
