/* Numbers of which few are distinct: those, and for each number its place among them.
 *
 *   | u16 distinct | u32 bytes of the places | the places | the distinct numbers |
 */
#include "codes/numbers.h"
#include "codes/strings.h"

enum { HEADER = 6 };

static int find_places(Numbers numbers, int most, Interner *distinct, dt_buffer *places) {
    for (int64_t i = 0, place = 0; i < numbers.count; i++) {
        if (i == 0 || numbers.values[i] != numbers.values[i - 1])
            TRY(place = intern(distinct, (String){(const uint8_t *)(numbers.values + i), 8}));
        /* Most lists have no repeats, which shows early. */
        if (place >= most || (i == 256 && place == i))
            return DT_NONE;
        TRY(push(places, place));
    }
    return DT_OK;
}

static int pack(Numbers numbers, Choice nested, dt_buffer *out) {
    int64_t start = append_zeros(out, HEADER);
    TRY(start);
    Interner distinct = {0};
    dt_buffer places = {0};
    int status = find_places(numbers, numbers.count / 4 + 1, &distinct, &places);
    status = numbers_pack_buffer(status, &places, nested, out);
    set_field(out->data + start, (uint64_t)strings_count(&distinct.list), 2);
    set_field(out->data + start + 2, out->size - (size_t)start - HEADER, 4);
    status = numbers_pack_buffer(status, &distinct.list.bytes, nested, out);
    interner_free(&distinct);
    return status;
}

static int verify(Reader *reader, int count, int below) {
    const uint8_t *packed = take(reader, HEADER);
    REQUIRE_SOUND(packed);
    TRY(numbers_verify(reader, count, below));
    REQUIRE_SOUND((uint64_t)(reader->at - packed) == HEADER + field_at(packed + 2, 4));
    return numbers_verify(reader, (int)field_at(packed, 2), below);
}

static uint64_t get(const uint8_t *packed, int index) {
    uint64_t place = numbers_get(packed + HEADER, index), last = field_at(packed, 2) - 1;
    return numbers_get(packed + HEADER + field_at(packed + 2, 4),
                       (int)(place < last ? place : last));
}

static void get_many(const uint8_t *packed, int from, int count, uint64_t *values) {
    const uint8_t *colours = packed + HEADER + field_at(packed + 2, 4);
    uint64_t last = field_at(packed, 2) - 1, all[MOST_AT_ONCE];
    bool is_small = last < (uint64_t)count;
    numbers_get_many(packed + HEADER, from, count, values);
    if (is_small)
        numbers_get_many(colours, 0, (int)last + 1, all);
    for (int i = 0; i < count; i++) {
        uint64_t place = values[i] < last ? values[i] : last;
        values[i] = is_small ? all[place] : numbers_get(colours, (int)place);
    }
}

const NumberEncoding palette_encoding = {pack, verify, get, get_many};
