/* Kernels for 64-bit ARM, where NEON is always present. */
#include "kernels/kernels.h"

#include <arm_neon.h>

#define KERNELS_NAME "neon"
#define HOT_LOOP __attribute__((flatten, noinline))
#define LONG_SCAN

static inline int popcount(uint64_t word) { return __builtin_popcountll(word); }
static inline int word_select(uint64_t word, int rank) { return select_by_bytes(word, rank); }
static inline uint8x16_t each_word(uint64_t word) {
    return vreinterpretq_u8_u64(vdupq_n_u64(word));
}

/* A bit for each lane, which is all ones or all zeros. */
static inline uint32_t lane_bits(uint8x16_t lanes) {
    uint8x16_t weighted = vandq_u8(lanes, each_word(0x8040201008040201u));
    return vaddv_u8(vget_low_u8(weighted)) | (uint32_t)vaddv_u8(vget_high_u8(weighted)) << 8;
}

/* The excess through bit i is delta where twice the ones so far equal i + 1 + delta. */
static inline uint64_t word_hits(uint64_t word, int delta) {
    uint8x16_t words = each_word(word), before = each_word(running_byte_counts(word) << 9);
    uint8x16_t spread = vcombine_u8(vdup_n_u8(0), vdup_n_u8(1));
    uint8x16_t targets =
        vaddq_u8(vcombine_u8(vcreate_u8(0x0807060504030201u), vcreate_u8(0x100f0e0d0c0b0a09u)),
                 vdupq_n_u8((uint8_t)delta));
    uint64_t found = 0;
    for (int shift = 0; shift < 64; shift += 16) {
        uint8x16_t prefixes = vandq_u8(vqtbl1q_u8(words, spread), each_word(0xff7f3f1f0f070301u));
        uint8x16_t counts = vaddq_u8(vshlq_n_u8(vcntq_u8(prefixes), 1), vqtbl1q_u8(before, spread));
        found |= (uint64_t)lane_bits(vceqq_u8(counts, targets)) << shift;
        spread = vaddq_u8(spread, vdupq_n_u8(2));
        targets = vaddq_u8(targets, vdupq_n_u8(16));
    }
    return found;
}

typedef struct {
    int8x16_t excess, min, max;
} Stretches;

static inline Stretches followed_by(Stretches first, Stretches second) {
    return (Stretches){vaddq_s8(first.excess, second.excess),
                       vminq_s8(first.min, vaddq_s8(first.excess, second.min)),
                       vmaxq_s8(first.max, vaddq_s8(first.excess, second.max))};
}

static inline Stretches of_nibbles(uint8x16_t nibbles) {
    return (Stretches){vqtbl1q_s8((int8x16_t){NIBBLE_EXCESSES}, nibbles),
                       vqtbl1q_s8((int8x16_t){NIBBLE_MINS}, nibbles),
                       vqtbl1q_s8((int8x16_t){NIBBLE_MAXES}, nibbles)};
}

static inline Stretches of_bytes(const uint64_t *words) {
    uint8x16_t bytes = vld1q_u8((const uint8_t *)words);
    return followed_by(of_nibbles(vandq_u8(bytes, vdupq_n_u8(15))),
                       of_nibbles(vshrq_n_u8(bytes, 4)));
}

/* From 32 stretches to 16, each twice as long. */
static inline Stretches pair_up(Stretches a, Stretches b) {
    Stretches even = {vuzp1q_s8(a.excess, b.excess), vuzp1q_s8(a.min, b.min),
                      vuzp1q_s8(a.max, b.max)};
    Stretches odd = {vuzp2q_s8(a.excess, b.excess), vuzp2q_s8(a.min, b.min),
                     vuzp2q_s8(a.max, b.max)};
    return followed_by(even, odd);
}

static inline ChunkSummary chunk_summary(const uint64_t *words) {
    Stretches halves = pair_up(pair_up(of_bytes(words), of_bytes(words + 2)),
                               pair_up(of_bytes(words + 4), of_bytes(words + 6)));
    Stretches whole = pair_up(halves, halves);
    int16x8_t through = vmovl_s8(vget_low_s8(whole.excess)), zero = vdupq_n_s16(0);
    through = vaddq_s16(through, vextq_s16(zero, through, 7));
    through = vaddq_s16(through, vextq_s16(zero, through, 6));
    through = vaddq_s16(through, vextq_s16(zero, through, 4));
    int16x8_t before = vextq_s16(zero, through, 7);
    return (ChunkSummary){vgetq_lane_s16(through, 7),
                          vminvq_s16(vaddw_s8(before, vget_low_s8(whole.min))),
                          vmaxvq_s16(vaddw_s8(before, vget_low_s8(whole.max)))};
}

static inline uint32_t entries_at_most(const int16_t *entries, int limit) {
    uint32_t found = 0;
    for (int at = 0; at < BLOCK_CHUNKS; at += 16) {
        uint16x8_t low = vcleq_s16(vld1q_s16(entries + at), vdupq_n_s16((int16_t)limit));
        uint16x8_t high = vcleq_s16(vld1q_s16(entries + at + 8), vdupq_n_s16((int16_t)limit));
        found |= lane_bits(vcombine_u8(vmovn_u16(low), vmovn_u16(high))) << at;
    }
    return found;
}
