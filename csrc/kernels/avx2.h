/* Kernels for x86-64 with AVX2 and BMI2. The instruction set is enabled for each function from
 * here to END_OF_KERNELS, and not for the build. */
#include <immintrin.h>
#include <string.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,bmi,bmi2,popcnt"))), apply_to = function)
#define END_OF_KERNELS _Pragma("clang attribute pop")
#else
#pragma GCC target("avx2,bmi,bmi2,popcnt")
#endif

#include "kernels/kernels.h"

#define KERNELS_NAME "avx2"
#define HOT_LOOP __attribute__((flatten, noinline))
#define LONG_SCAN

#define NIBBLE_TABLE(...) _mm256_setr_epi8(__VA_ARGS__, __VA_ARGS__)

static inline __m256i load(const void *from) { return _mm256_loadu_si256(from); }
static inline __m256i each_word(uint64_t word) { return _mm256_set1_epi64x((long long)word); }
static inline int popcount(uint64_t word) { return __builtin_popcountll(word); }

static inline int word_select(uint64_t word, int rank) {
    return (int)_tzcnt_u64(_pdep_u64((uint64_t)1 << rank, word));
}

static inline __m256i low_nibbles(__m256i bytes) {
    return _mm256_and_si256(bytes, _mm256_set1_epi8(15));
}

static inline __m256i high_nibbles(__m256i bytes) {
    return low_nibbles(_mm256_srli_epi16(bytes, 4));
}

/* Only every other bit has the parity of delta, so each pair of bits takes one lane. The excess
 * is delta in pair i where the ones so far equal i + 1 + (delta >> 1). */
static inline uint64_t word_hits(uint64_t word, int delta) {
    __m256i ones = NIBBLE_TABLE(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4);
    __m256i spread = _mm256_setr_epi64x(0x0101010100000000, 0x0303030302020202, 0x0505050504040404,
                                        0x0707070706060606);
    __m256i targets = _mm256_add_epi8(_mm256_setr_epi64x(0x0807060504030201, 0x100f0e0d0c0b0a09,
                                                         0x1817161514131211, 0x201f1e1d1c1b1a19),
                                      _mm256_set1_epi8((char)(delta >> 1)));
    /* With a zero put in front, an odd delta is reached at the end of a pair too. */
    word <<= delta & 1;
    __m256i prefixes = _mm256_and_si256(_mm256_shuffle_epi8(each_word(word), spread),
                                        each_word(0xff3f0f03ff3f0f03u));
    __m256i counts = _mm256_add_epi8(_mm256_shuffle_epi8(ones, low_nibbles(prefixes)),
                                     _mm256_shuffle_epi8(ones, high_nibbles(prefixes)));
    counts = _mm256_add_epi8(
        counts, _mm256_shuffle_epi8(each_word(running_byte_counts(word) << 8), spread));
    uint32_t pairs = (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(counts, targets));
    return _pdep_u64(pairs, 0xaa * EACH_BYTE) >> (delta & 1);
}

/* The excess, minimum and maximum of each of four words, in the top byte of its lane. */
typedef struct {
    __m256i excess, min, max;
} WordSummaries;

/* Each byte takes in the stretch that ends `shift` bits before it. */
static inline WordSummaries extend(WordSummaries own, int shift) {
    __m256i excess = _mm256_slli_epi64(own.excess, shift);
    return (WordSummaries){
        _mm256_add_epi8(excess, own.excess),
        _mm256_min_epi8(_mm256_slli_epi64(own.min, shift), _mm256_add_epi8(excess, own.min)),
        _mm256_max_epi8(_mm256_slli_epi64(own.max, shift), _mm256_add_epi8(excess, own.max))};
}

static inline WordSummaries word_summaries(const uint64_t *words) {
    __m256i excesses = NIBBLE_TABLE(NIBBLE_EXCESSES);
    __m256i mins = NIBBLE_TABLE(NIBBLE_MINS);
    __m256i maxes = NIBBLE_TABLE(NIBBLE_MAXES);
    __m256i low = low_nibbles(load(words)), high = high_nibbles(load(words));
    __m256i excess = _mm256_shuffle_epi8(excesses, low);
    WordSummaries bytes = {
        _mm256_add_epi8(excess, _mm256_shuffle_epi8(excesses, high)),
        _mm256_min_epi8(_mm256_shuffle_epi8(mins, low),
                        _mm256_add_epi8(excess, _mm256_shuffle_epi8(mins, high))),
        _mm256_max_epi8(_mm256_shuffle_epi8(maxes, low),
                        _mm256_add_epi8(excess, _mm256_shuffle_epi8(maxes, high)))};
    return extend(extend(extend(bytes, 8), 16), 32);
}

/* The top bytes of eight 64-bit lanes, in order, as 16-bit numbers. */
static inline __m128i top_bytes(__m256i first, __m256i second) {
    __m256i mixed = _mm256_blend_epi32(_mm256_srli_epi64(first, 32), second, 0xaa);
    mixed = _mm256_permutevar8x32_epi32(_mm256_srai_epi32(mixed, 24),
                                        _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7));
    return _mm_packs_epi32(_mm256_castsi256_si128(mixed), _mm256_extracti128_si256(mixed, 1));
}

static inline int least_of_eight(__m128i values) {
    __m128i positive = _mm_add_epi16(values, _mm_set1_epi16(CHUNK_BITS));
    return _mm_extract_epi16(_mm_minpos_epu16(positive), 0) - CHUNK_BITS;
}

static inline ChunkSummary chunk_summary(const uint64_t *words) {
    WordSummaries first = word_summaries(words), second = word_summaries(words + 4);
    __m128i through = top_bytes(first.excess, second.excess);
    through = _mm_add_epi16(through, _mm_slli_si128(through, 2));
    through = _mm_add_epi16(through, _mm_slli_si128(through, 4));
    through = _mm_add_epi16(through, _mm_slli_si128(through, 8));
    __m128i before = _mm_slli_si128(through, 2);
    __m128i mins = _mm_add_epi16(before, top_bytes(first.min, second.min));
    __m128i maxes = _mm_add_epi16(before, top_bytes(first.max, second.max));
    return (ChunkSummary){(int16_t)_mm_extract_epi16(through, 7), least_of_eight(mins),
                          -least_of_eight(_mm_sub_epi16(_mm_setzero_si128(), maxes))};
}

static inline uint32_t entries_at_most(const int16_t *entries, int limit) {
    __m256i limits = _mm256_set1_epi16((short)limit);
    __m256i above = _mm256_packs_epi16(_mm256_cmpgt_epi16(load(entries), limits),
                                       _mm256_cmpgt_epi16(load(entries + 16), limits));
    return ~(uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(above, 0xd8));
}
