/* Both searches are a select in the high bits, from the sample before. */
#include "codes/elias_fano.h"

enum { HEADER = 17, SAMPLED = 128 };

/* The offsets are from the start of the header. */
typedef struct {
    uint64_t first, count, zeros, samples[2], highs, lows, size; /* samples by bit */
    int width;
} Layout;

static inline Layout layout_of(const uint8_t *packed) {
    Layout at = {field_at(packed, 8), field_at(packed + 9, 4), field_at(packed + 13, 4),
                 .width = packed[8]};
    at.samples[1] = HEADER;
    at.samples[0] = at.samples[1] + 4 * ((at.count + SAMPLED - 1) / SAMPLED);
    at.highs = at.samples[0] + 4 * ((at.zeros + SAMPLED - 1) / SAMPLED);
    at.lows = at.highs + bytes_for(at.count + at.zeros);
    at.size = at.lows + bytes_for(at.count * (uint64_t)at.width);
    return at;
}

/* Writes the samples to `written`, or if that is NULL says whether they and the counts are right.
 */
static bool sample(const uint8_t *packed, Layout at, uint8_t *written) {
    uint64_t seen[2] = {0, 0}, totals[2] = {at.zeros, at.count}, length = at.count + at.zeros;
    for (uint64_t start = 0; start < length; start += 64)
        for (int bit = 0; bit < 2; bit++) {
            uint64_t word = field_at(packed + at.highs + start / 8, 8) ^ (bit ? 0 : ~(uint64_t)0);
            word &= low_bits((int)lesser(64, (int64_t)(length - start)));
            uint64_t skipped = -seen[bit] % SAMPLED,
                     place = at.samples[bit] + (seen[bit] + skipped) / SAMPLED * 4;
            if ((seen[bit] += (uint64_t)ones_of(word)) > totals[bit])
                return false;
            if (skipped < (uint64_t)ones_of(word)) {
                uint64_t position = start + (uint64_t)select_by_bytes(word, (int)skipped);
                if (written)
                    set_field(written + place, position, 4);
                else if (field_at(packed + place, 4) != position)
                    return false;
            }
        }
    return bits_at(packed + at.highs, length - 1, 1) == 0;
}

int elias_fano_pack(const uint64_t *values, int64_t count, dt_buffer *out) {
    uint64_t range = values[count - 1] - values[0];
    int width = (int)greater(bit_width(range / (uint64_t)count) - 1, 0);
    int64_t start = append_zeros(out, HEADER);
    TRY(start);
    uint8_t *packed = out->data + start;
    set_field(packed, values[0], 8);
    packed[8] = (uint8_t)width;
    set_field(packed + 9, (uint64_t)count, 4);
    set_field(packed + 13, (range >> width) + 1, 4);
    Layout at = layout_of(packed);
    TRY(append_zeros(out, at.size - HEADER));
    packed = out->data + start;
    for (uint64_t i = 0; i < at.count; i++) {
        put_bits(packed + at.highs, ((values[i] - at.first) >> width) + i, 1);
        put_bits(packed + at.lows, i * (uint64_t)width, (values[i] - at.first) & low_bits(width));
    }
    sample(packed, at, packed);
    return DT_OK;
}

int elias_fano_verify(Reader *reader, int64_t count) {
    const uint8_t *packed = take(reader, HEADER);
    REQUIRE_SOUND(packed);
    Layout at = layout_of(packed);
    REQUIRE_SOUND(count > 0 && at.count == (uint64_t)count && at.width < 64);
    REQUIRE_SOUND(take(reader, at.size - HEADER) && sample(packed, at, NULL));
    return DT_OK;
}

static inline uint64_t select_high(const uint8_t *packed, const Layout *at, bool bit,
                                   uint64_t rank) {
    uint64_t position = field_at(packed + at->samples[bit] + rank / SAMPLED * 4, 4);
    uint64_t invert = bit ? 0 : ~(uint64_t)0, byte = position / 8;
    uint64_t word = (field_at(packed + at->highs + byte, 8) ^ invert) & ~low_bits(position % 8);
    int rest = rank % SAMPLED;
    for (int ones; (ones = ones_of(word)) <= rest; rest -= ones)
        word = field_at(packed + at->highs + (byte += 8), 8) ^ invert;
    return 8 * byte + (uint64_t)select_by_bytes(word, rest);
}

static inline uint64_t low_part(const uint8_t *packed, const Layout *at, uint64_t index) {
    return bits_at(packed + at->lows, index * (uint64_t)at->width, at->width);
}

uint64_t elias_fano_get(const uint8_t *packed, int64_t index) {
    Layout at = layout_of(packed);
    uint64_t low = low_part(packed, &at, (uint64_t)index);
    return at.first +
           ((select_high(packed, &at, true, (uint64_t)index) - (uint64_t)index) << at.width | low);
}

void elias_fano_get_many(const uint8_t *packed, int64_t from, int64_t count, uint64_t *values) {
    Layout at = layout_of(packed);
    uint64_t index = (uint64_t)from, end = index + (uint64_t)count;
    uint64_t first = select_high(packed, &at, true, index), skipped = low_bits(first % 64);
    for (uint64_t start = first - first % 64; index < end; start += 64, skipped = 0)
        for (uint64_t word = field_at(packed + at.highs + start / 8, 8) & ~skipped;
             word && index < end; word &= word - 1, index++) {
            uint64_t high = start + (uint64_t)__builtin_ctzll(word) - index;
            *values++ = at.first + (high << at.width | low_part(packed, &at, index));
        }
}

int elias_fano_unpack(const uint8_t *packed, dt_buffer *numbers) {
    int64_t count = (int64_t)layout_of(packed).count;
    TRY(buffer_reserve(numbers, 8 * (size_t)count));
    elias_fano_get_many(packed, 0, count, (uint64_t *)(numbers->data + numbers->size));
    numbers->size += 8 * (size_t)count;
    return DT_OK;
}

Indexes elias_fano_find(const uint8_t *packed, uint64_t value) {
    Layout at = layout_of(packed);
    uint64_t high = (value - at.first) >> at.width, low = (value - at.first) & low_bits(at.width);
    if (value < at.first || high >= at.zeros)
        return (Indexes){0, 0};
    /* Hashes are spread evenly, so all three parts can be fetched at once. */
    uint64_t guess = high * at.count / at.zeros;
    prefetch(packed + at.highs + (high + guess) / 8);
    prefetch(packed + at.lows + guess * (uint64_t)at.width / 8);
    uint64_t index = high ? select_high(packed, &at, false, high - 1) + 1 - high : 0;
    while (bits_at(packed + at.highs, index + high, 1) && low_part(packed, &at, index) < low)
        index++;
    uint64_t from = index;
    while (bits_at(packed + at.highs, index + high, 1) && low_part(packed, &at, index) == low)
        index++;
    return (Indexes){(int64_t)from, (int64_t)index};
}
