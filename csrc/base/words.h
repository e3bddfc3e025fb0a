/* Counting and finding bits in a word, on any machine. */
#ifndef WORDS_H
#define WORDS_H

#include "base/api.h"

static inline uint64_t low_bits(int count) {
    return count >= 64 ? ~(uint64_t)0 : ((uint64_t)1 << count) - 1;
}

static inline int bit_width(uint64_t value) { return value ? 64 - __builtin_clzll(value) : 0; }
static inline int64_t words_for(int64_t bits) { return (bits + 63) / 64; }

/* Reads an array whose items have 1 to 63 bits. It touches no word beyond the item's. */
static inline uint64_t item_at(const uint64_t *words, int64_t index, int width) {
    int64_t at = index * width;
    uint64_t item = words[at >> 6] >> (at & 63) | words[(at + width - 1) >> 6] << 1 << (~at & 63);
    return item & (((uint64_t)1 << width) - 1);
}

static inline void set_item(uint64_t *words, int64_t index, int width, uint64_t item) {
    int64_t at = index * width;
    uint64_t change = item ^ item_at(words, index, width);
    words[at >> 6] ^= change << (at & 63);
    words[(at + width - 1) >> 6] ^= change >> 1 >> (~at & 63);
}

#define EACH_BYTE 0x0101010101010101u

/* Byte i of the result counts the ones in bytes 0 to i. */
static inline uint64_t running_byte_counts(uint64_t word) {
    word -= word >> 1 & 0x55 * EACH_BYTE;
    word = (word & 0x33 * EACH_BYTE) + (word >> 2 & 0x33 * EACH_BYTE);
    return ((word + (word >> 4)) & 0x0f * EACH_BYTE) * EACH_BYTE;
}

static inline int select_by_bytes(uint64_t word, int rank) {
    uint64_t before = running_byte_counts(word) << 8;
    int shift = 56;
    while ((int)(before >> shift & 0xff) > rank)
        shift -= 8;
    word >>= shift;
    for (rank -= (int)(before >> shift & 0xff); rank > 0; rank--)
        word &= word - 1;
    return shift + __builtin_ctzll(word);
}

static inline uint64_t reversed_bits(uint64_t word) {
    word = __builtin_bswap64(word);
    word = (word & 0x0f * EACH_BYTE) << 4 | (word >> 4 & 0x0f * EACH_BYTE);
    word = (word & 0x33 * EACH_BYTE) << 2 | (word >> 2 & 0x33 * EACH_BYTE);
    return (word & 0x55 * EACH_BYTE) << 1 | (word >> 1 & 0x55 * EACH_BYTE);
}

/* The bits of a string that follow its whole words. It reads no byte beyond them. */
static inline uint64_t partial_word(const uint8_t *bits, int64_t length) {
    uint64_t word = 0;
    for (int64_t byte = length / 64 * 8; 8 * byte < length; byte++)
        word |= (uint64_t)bits[byte] << byte % 8 * 8;
    return word & low_bits(length % 64);
}

#endif
