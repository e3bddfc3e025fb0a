/* Kernels for any machine. A word serves as eight lanes of one byte. */
#include "kernels/kernels.h"

#define KERNELS_NAME "portable"
/* With these long operations inlined, compiling takes a minute. */
#define HOT_LOOP OUT_OF_LINE
#define LONG_SCAN OUT_OF_LINE

#define HIGH_BITS (0x80 * EACH_BYTE)

static inline int popcount(uint64_t word) { return (int)(running_byte_counts(word) >> 56); }

static inline int word_select(uint64_t word, int rank) { return select_by_bytes(word, rank); }

/* Each lane holds 64 plus the excess of the bytes before it. */
static inline uint64_t lanes_start(uint64_t word) {
    return 64 * EACH_BYTE + (running_byte_counts(word) << 9) - 0x3830282018100800u;
}

static inline uint64_t lanes_step(uint64_t lanes, uint64_t word, int bit) {
    return lanes + 2 * (word >> bit & EACH_BYTE) - EACH_BYTE;
}

static inline uint64_t word_hits(uint64_t word, int delta) {
    uint64_t lanes = lanes_start(word), target = (uint64_t)(64 + delta) * EACH_BYTE, found = 0;
    for (int bit = 0; bit < 8; bit++) {
        lanes = lanes_step(lanes, word, bit);
        uint64_t differ = lanes ^ target;
        found |= (~(((differ & ~HIGH_BITS) + ~HIGH_BITS) | differ) & HIGH_BITS) >> (7 - bit);
    }
    return found;
}

/* Lanes differ by under 128, so a lane's high bit tells which is larger. */
static inline uint64_t lanes_at_least(uint64_t a, uint64_t b) {
    return (a + (HIGH_BITS - b)) >> 7 & EACH_BYTE;
}

static inline ChunkSummary chunk_summary(const uint64_t *words) {
    ChunkSummary summary = {0, CHUNK_BITS, -CHUNK_BITS};
    for (int i = 0; i < CHUNK_WORDS; i++) {
        uint64_t lanes = lanes_step(lanes_start(words[i]), words[i], 0), low = lanes, high = lanes;
        for (int bit = 1; bit < 8; bit++) {
            /* The excess moves by one, so a new extreme is one past the old. */
            lanes = lanes_step(lanes, words[i], bit);
            low -= lanes_at_least(lanes, low) ^ EACH_BYTE;
            high += lanes_at_least(high, lanes) ^ EACH_BYTE;
        }
        for (int shift = 0; shift < 64; shift += 8) {
            summary.min = (int)lesser(summary.min, summary.excess + (uint8_t)(low >> shift) - 64);
            summary.max = (int)greater(summary.max, summary.excess + (uint8_t)(high >> shift) - 64);
        }
        summary.excess += (int)(lanes >> 56) - 64;
    }
    return summary;
}

static inline uint32_t entries_at_most(const int16_t *entries, int limit) {
    uint32_t found = 0;
    for (int at = 0; at < BLOCK_CHUNKS; at++)
        found |= (uint32_t)(entries[at] <= limit) << at;
    return found;
}
