/* Numbers that never fall, in the Elias-Fano code. */
#include "codes/elias_fano.h"
#include "codes/numbers.h"

static int pack(Numbers numbers, Choice nested, dt_buffer *out) {
    (void)nested;
    for (int i = 1; i < numbers.count; i++)
        if (numbers.values[i] < numbers.values[i - 1])
            return DT_NONE;
    return elias_fano_pack(numbers.values, numbers.count, out);
}

static int verify(Reader *reader, int count, int below) {
    (void)below;
    return elias_fano_verify(reader, count);
}

static uint64_t get(const uint8_t *packed, int index) { return elias_fano_get(packed, index); }

static void get_many(const uint8_t *packed, int from, int count, uint64_t *values) {
    elias_fano_get_many(packed, from, count, values);
}

const NumberEncoding ascending_encoding = {pack, verify, get, get_many};
