/* Any numbers, less the least of them, in one width.
 *
 *   | u8 width | u64 least | the bits |
 */
#include "codes/numbers.h"

enum { HEADER = 9 };

static int pack(Numbers numbers, Choice nested, dt_buffer *out) {
    (void)nested;
    Frame frame = frame_of(numbers.values, numbers.count);
    TRY(append_field(out, (uint64_t)frame.width, 1));
    TRY(append_field(out, frame.least, 8));
    int64_t bits = append_zeros(out, bytes_for((uint64_t)frame.width * (uint64_t)numbers.count));
    TRY(bits);
    for (int i = 0; i < numbers.count; i++)
        put_bits(out->data + bits, (uint64_t)(i * frame.width), numbers.values[i] - frame.least);
    return DT_OK;
}

static int verify(Reader *reader, int count, int below) {
    (void)below;
    const uint8_t *header = take(reader, HEADER);
    REQUIRE_SOUND(header && *header <= 64 && take(reader, bytes_for((uint64_t)(*header * count))));
    return DT_OK;
}

static uint64_t get(const uint8_t *packed, int index) {
    return field_at(packed + 1, 8) + bits_at(packed + HEADER, (uint64_t)(index * *packed), *packed);
}

static void get_many(const uint8_t *packed, int from, int count, uint64_t *values) {
    unpack_bits(packed + HEADER, (uint64_t)(from * *packed), *packed, field_at(packed + 1, 8),
                count, values);
}

const NumberEncoding fixed_width_encoding = {pack, verify, get, get_many};
