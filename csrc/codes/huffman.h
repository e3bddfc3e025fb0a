/* Canonical Huffman codes. Symbols are numbered in the order of their codes, shortest first, so the
 * number of codes of each length says everything. Bits are written from the top of a byte down. */
#ifndef HUFFMAN_H
#define HUFFMAN_H

#include "codes/bits.h"

enum { LONGEST_CODE = 20, PEEKED_BITS = 12 };

typedef struct {
    uint32_t ends[LONGEST_CODE + 1];    /* past the codes of each length, padded to the longest */
    int32_t offsets[LONGEST_CODE + 1];  /* from a code of each length to its symbol */
    uint8_t shortest[1 << PEEKED_BITS]; /* of the codes that start with these bits */
} Huffman;

/* For 2 to 2^30 symbols, each with a count above 0, and with room for them within `longest`. */
int huffman_lengths(const uint32_t *counts, int symbols, int longest, uint8_t *lengths);
/* `with_length` counts the codes of each length from 1 on. They must leave no string of bits
 * unused. */
int huffman_init(Huffman *code, const uint32_t with_length[LONGEST_CODE + 1]);

/* Writes a code into zeros. */
static inline void huffman_put(const Huffman *code, int symbol, int length, uint8_t *bits,
                               uint64_t at) {
    uint64_t word = (uint64_t)(symbol - code->offsets[length]) << (64 - length) >> at % 8;
    set_field(bits + at / 8, field_at(bits + at / 8, 8) | __builtin_bswap64(word), 8);
}

/* Writes the codes in bits [from, to) of `source` into zeros. */
static inline void copy_codes(uint8_t *bits, uint64_t at, const uint8_t *source, uint64_t from,
                              uint64_t to) {
    for (int count; (count = (int)lesser((int64_t)(to - from), 56)) > 0;) {
        uint64_t word = __builtin_bswap64(field_at(source + from / 8, 8)) << from % 8;
        word = word >> (64 - count) << (64 - count) >> at % 8;
        set_field(bits + at / 8, field_at(bits + at / 8, 8) | __builtin_bswap64(word), 8);
        from += (uint64_t)count, at += (uint64_t)count;
    }
}

/* Any bits give some symbol. */
static inline int huffman_take(const Huffman *code, const uint8_t *bits, uint64_t *at) {
    uint64_t word = __builtin_bswap64(field_at(bits + *at / 8, 8)) << *at % 8;
    int length = code->shortest[word >> (64 - PEEKED_BITS)];
    while (word >> (64 - LONGEST_CODE) >= code->ends[length])
        length++;
    *at += (uint64_t)length;
    return (int)(word >> (64 - length)) + code->offsets[length];
}

#endif
