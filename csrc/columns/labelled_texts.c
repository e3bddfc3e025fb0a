/* Strings of which few are distinct: those, and for each string its place among them.
 *
 *   | u16 distinct | the places | the distinct strings |
 */
#include "columns/text_encodings.h"

static int find_places(const Strings *list, Interner *labels, dt_buffer *places) {
    for (int64_t i = 0, place = 0; i < strings_count(list); i++) {
        if (i == 0 || !are_equal(string_at(list, i), string_at(list, i - 1)))
            TRY(place = intern(labels, string_at(list, i)));
        /* Most lists have no repeats, which shows early. */
        if (place > strings_count(list) * 3 / 4 || (i == 256 && place == i))
            return DT_NONE;
        TRY(push(places, place));
    }
    return DT_OK;
}

static int pack(TextsToPack texts, Choice nested, dt_buffer *out) {
    int64_t header = append_zeros(out, 2);
    TRY(header);
    Interner labels = {0};
    dt_buffer places = {0};
    int status =
        sized_numbers_pack(find_places(texts.list, &labels, &places), &places, nested.varies, out);
    set_field(out->data + header, (uint64_t)strings_count(&labels.list), 2);
    if (status == DT_OK)
        status = texts_pack((TextsToPack){&labels.list, texts.vocabulary}, nested, out);
    interner_free(&labels);
    return status;
}

static int verify(Reader *reader, int count, int below) {
    const uint8_t *packed = take(reader, 2);
    REQUIRE_SOUND(packed);
    TRY(sized_numbers_verify(reader, count));
    return texts_verify(reader, (int)field_at(packed, 2), below);
}

static int label(const uint8_t *packed, int index) {
    uint64_t place = sized_numbers_get(packed + 2, index), last = field_at(packed, 2) - 1;
    return (int)(place < last ? place : last);
}

static int get(const uint8_t *packed, int index, TextCursor *cursor, String *string) {
    return texts_get(after_sized_numbers(packed + 2), label(packed, index), cursor, string);
}

const TextEncoding labelled_texts_encoding = {pack, verify, get, NULL, label, NULL};
