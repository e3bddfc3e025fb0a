/* The bits of doubles that were read from text with few decimals, as integers.
 *
 *   | u8 decimals | for each number, twice its digits plus its sign |
 */
#include "codes/numbers.h"

static const double POWERS[] = {1,   1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
enum { MOST_DECIMALS = 15 };

static uint64_t decode(uint64_t code, int decimals) {
    double magnitude = (double)(int64_t)(code >> 1) / POWERS[decimals];
    uint64_t bits;
    memcpy(&bits, &magnitude, 8);
    return bits | code << 63;
}

/* DT_NONE unless it would be read back exactly. */
static int64_t encode(uint64_t bits, int decimals) {
    double magnitude;
    memcpy(&magnitude, &(uint64_t){bits & low_bits(63)}, 8);
    if (bits << 1 && !(magnitude >= 1e-15 && magnitude * POWERS[decimals] < 1e15))
        return DT_NONE;
    uint64_t code = (uint64_t)(magnitude * POWERS[decimals] + 0.5) << 1 | bits >> 63;
    return decode(code, decimals) == bits ? (int64_t)code : DT_NONE;
}

static int encode_all(Numbers numbers, int decimals, dt_buffer *codes) {
    for (int i = 0; i < numbers.count; i++) {
        int64_t code = encode(numbers.values[i], decimals);
        if (code == DT_NONE)
            return DT_NONE;
        TRY(push(codes, code));
    }
    return DT_OK;
}

static int pack(Numbers numbers, Choice nested, dt_buffer *out) {
    int decimals = 0;
    for (int i = 0; i < numbers.count; i++)
        while (encode(numbers.values[i], decimals) == DT_NONE)
            if (++decimals > MOST_DECIMALS)
                return DT_NONE;
    TRY(append_field(out, (uint64_t)decimals, 1));
    dt_buffer codes = {0};
    return numbers_pack_buffer(encode_all(numbers, decimals, &codes), &codes, nested, out);
}

static int verify(Reader *reader, int count, int below) {
    const uint8_t *decimals = take(reader, 1);
    REQUIRE_SOUND(decimals && *decimals <= MOST_DECIMALS);
    return numbers_verify(reader, count, below);
}

static uint64_t get(const uint8_t *packed, int index) {
    return decode(numbers_get(packed + 1, index), *packed);
}

static void get_many(const uint8_t *packed, int from, int count, uint64_t *values) {
    numbers_get_many(packed + 1, from, count, values);
    for (int i = 0, decimals = *packed; i < count; i++)
        values[i] = decode(values[i], decimals);
}

const NumberEncoding decimals_encoding = {pack, verify, get, get_many};
