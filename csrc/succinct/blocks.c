/* Writes bits as classes and offsets. */
#include "succinct/blocks.h"

#include <pthread.h>

static Binomials table;

static void fill_table(void) {
    for (int p = 0; p < 64; p++)
        for (int j = 0; j < 32; j++)
            table.choose[j][p] = !j   ? 1
                                 : !p ? 0
                                      : table.choose[j - 1][p - 1] + table.choose[j][p - 1];
    for (int ones = 0; ones < 64; ones++)
        table.widths[ones] = (uint8_t)bit_width(table.choose[rarer_in(ones)][CODED_BITS] - 1);
    for (uint32_t pair = 0; pair < 1 << 12; pair++)
        table.of_pair[pair] = pair % 64 + pair / 64 +
                              ((uint32_t)(table.widths[pair % 64] + table.widths[pair / 64]) << 16);
}

const Binomials *binomials(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fill_table);
    return &table;
}

static uint64_t block_at(const uint8_t *bits, int64_t length, int64_t at) {
    uint8_t copy[16] = {0};
    memcpy(copy, bits + at / 8, (size_t)lesser(9, (length + 7) / 8 - at / 8));
    return bits_at(copy, (uint64_t)at % 8, (int)lesser(CODED_BITS, length - at));
}

int dt_put_blocks(dt_buffer *words, const uint8_t *bits, int64_t length) {
    const Binomials *known = binomials();
    int64_t classes = append_zeros(words, 8 * GROUP_WORDS * (uint64_t)groups_for(length)), size = 0;
    TRY(classes);
    for (int64_t at = 0; at < length; at += CODED_BITS) {
        int ones = ones_of(block_at(bits, length, at));
        put_bits(words->data + classes, (uint64_t)(at / CODED_BITS * 6), (uint64_t)ones);
        size += known->widths[ones];
    }
    int64_t offsets = append_zeros(words, 8 * (uint64_t)(size / 64 + 2));
    TRY(offsets);
    for (int64_t at = 0, done = 0; at < length; at += CODED_BITS) {
        uint64_t block = block_at(bits, length, at), offset = 0;
        int ones = ones_of(block), j = 0;
        for (block ^= ones == rarer_in(ones) ? 0 : low_bits(CODED_BITS); block; block &= block - 1)
            offset += known->choose[++j][__builtin_ctzll(block)];
        put_bits(words->data + offsets, (uint64_t)done, offset);
        done += known->widths[ones];
    }
    return DT_OK;
}
