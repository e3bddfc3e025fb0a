/* The table of the encodings of numbers. */
#include "codes/numbers.h"

#define ADDRESS(name) &name##_encoding,
const NumberEncoding *const number_encodings[] = {NUMBER_ENCODINGS(ADDRESS)};

static int attempt(const void *numbers, Choice nested, dt_buffer *out) {
    return number_encodings[nested.below]->pack(*(const Numbers *)numbers, nested, out);
}

int numbers_pack(Numbers numbers, Choice choice, dt_buffer *out) {
    /* One number repeated takes only a header in the first encoding, and no other is as short. */
    if (!choice.varies && numbers.count > 0 &&
        !memcmp(numbers.values, numbers.values + 1, 8 * (size_t)(numbers.count - 1)))
        choice.below = 1;
    return pack_smallest(attempt, &numbers, choice, out);
}

int numbers_pack_buffer(int status, dt_buffer *numbers, Choice choice, dt_buffer *out) {
    if (status == DT_OK)
        status =
            numbers_pack((Numbers){(uint64_t *)numbers->data, (int)count_in(numbers)}, choice, out);
    dt_buffer_free(numbers);
    return status;
}

int numbers_verify(Reader *reader, int count, int below) {
    const uint8_t *encoding = take(reader, 1);
    REQUIRE_SOUND(encoding && *encoding < below && 0 < count && count <= MOST_NUMBERS);
    return number_encodings[*encoding]->verify(reader, count, *encoding);
}
