/* Elias's gamma code of a number from 1: as many zeros as it has bits after its first, a one, and
 * then those bits. */
#ifndef GAMMA_H
#define GAMMA_H

#include "codes/bits.h"

/* Reading may look this far past the start of a code. */
enum { GAMMA_PADDING = 32 };

static inline int gamma_size(uint64_t number) { return 2 * bit_width(number) - 1; }

/* Into zeros. Returns where it ends. */
static inline int64_t put_gamma(uint8_t *bits, int64_t at, uint64_t number) {
    int rest = bit_width(number) - 1;
    put_bits(bits, (uint64_t)(at + rest), (number & low_bits(rest)) << 1 | 1);
    return at + 2 * rest + 1;
}

static inline uint64_t take_gamma(const uint8_t *bits, int64_t *at) {
    uint64_t window = field_at(bits + (*at >> 3), 8) >> (*at & 7);
    int rest = __builtin_ctzll(window | (uint64_t)1 << 63);
    if (rest > 28) {
        rest = __builtin_ctzll(bits_at(bits, (uint64_t)*at, 64) | (uint64_t)1 << 62);
        window = bits_at(bits, (uint64_t)(*at + rest + 1), rest);
    } else {
        window >>= rest + 1;
    }
    *at += 2 * rest + 1;
    return (window & (((uint64_t)1 << rest) - 1)) | (uint64_t)1 << rest;
}

#endif
