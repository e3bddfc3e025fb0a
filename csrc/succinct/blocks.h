/* The code of Raman, Raman and Rao. A block of 63 bits is its class, which is its number of ones,
 * and its offset among the blocks of that class.
 *
 *   | the classes, 6 bits each, in whole groups of 32 | the offsets, and two words more |
 *
 * The offset is the sum of C(p, j), where the j-th of the block's rarer bits lies at p. */
#ifndef BLOCKS_H
#define BLOCKS_H

#include "succinct/tool.h"

enum { CODED_BITS = 63, GROUP_BLOCKS = 32, GROUP_WORDS = 3 };

typedef struct {
    uint64_t choose[32][64];   /* C(p, j) is choose[j][p] */
    uint8_t widths[64];        /* of each class's offsets */
    uint32_t of_pair[1 << 12]; /* for two classes: their ones, plus their widths << 16 */
} Binomials;

const Binomials *binomials(void);

static inline int rarer_in(int ones) { return ones > CODED_BITS / 2 ? CODED_BITS - ones : ones; }
static inline int64_t groups_for(int64_t length) {
    return length / (CODED_BITS * GROUP_BLOCKS) + 1;
}

#endif
