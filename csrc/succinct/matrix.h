/* A wavelet matrix, whose codes are its symbols' own bits or a Huffman code.
 *
 *   | height | 1 if coded | each level, as bits |
 *   and if coded: | for each depth from 0, how many codes end there, as items |
 *                 | each leaf's symbol, as items | the leaves in that order, as items |
 *
 * A level has a bit of each symbol. The next has those with a zero, and then those with a one. So
 * the children of m nodes are numbered j and m + j. Codes are chosen so that the last of these are
 * the leaves, which needs no table of nodes (Claude, Navarro and Ordonez). */
#ifndef MATRIX_H
#define MATRIX_H

#include "succinct/ranked.h"

enum { MOST_HEIGHT = 62 };

typedef struct {
    Ranked bits;
    int64_t zeros;
    int64_t step;          /* what a one adds to a node's number */
    int64_t inner;         /* nodes from this number on are leaves */
    int64_t leaves_before; /* at lesser depths */
} Level;

/* A code is read from its lowest bit, and ends before its highest 1. */
typedef struct {
    uint64_t code;
    int64_t start; /* where the code leads from position 0 */
} Leaf;

typedef struct {
    Level *levels; /* with one beyond the last */
    int height;
    bool is_coded;
    int64_t length;
    Items symbols, sorted;
    Leaf *leaves;
} Matrix;

static inline int64_t step_down(const Level *level, int64_t at, bool bit) {
    int64_t ones = rank1(&level->bits, at);
    return at - ones + ((level->zeros + 2 * ones - at) & -(int64_t)bit);
}

static inline int64_t step_up(const Level *level, int64_t at, bool bit) {
    return select_bit(&level->bits, bit, at - (bit ? level->zeros : 0));
}

static inline int64_t descend(const Matrix *matrix, uint64_t code, int64_t at) {
    for (const Level *level = matrix->levels; code > 1; code >>= 1)
        at = step_down(level++, at, code & 1);
    return at;
}

static inline int64_t ascend(const Matrix *matrix, uint64_t code, int64_t at) {
    for (int depth = bit_width(code) - 2; depth >= 0; depth--)
        at = step_up(&matrix->levels[depth], at, code >> depth & 1);
    return at;
}

/* As `descend` for up to STRIP positions, a level at a time so that cache misses overlap. A code of
 * 0 leaves its position alone. It overwrites the codes. */
static HOT_LOOP __attribute__((unused)) void descend_strip(const Matrix *matrix, uint64_t *codes,
                                                           int64_t *at, int count) {
    uint8_t active[STRIP];
    int left = 0;
    for (int i = 0; i < count; i++) {
        active[left] = (uint8_t)i, left += codes[i] > 1;
        fetch_ranked(&matrix->levels->bits, at[i]);
    }
    for (const Level *next = matrix->levels + 1; left > 0; next++) {
        const Level level = next[-1];
        const Ranked below = next->bits;
        int kept = 0;
        for (int j = 0; j < left; j++) {
            int i = active[j];
            at[i] = step_down(&level, at[i], codes[i] & 1);
            active[kept] = (uint8_t)i, kept += (codes[i] >>= 1) > 1;
            fetch_ranked(&below, at[i]);
        }
        left = kept;
    }
}

/* The same for `ascend`. `later`, unless NULL, has a second position for each code, which is
 * usually a little further on. */
static HOT_LOOP __attribute__((unused)) void
ascend_strip(const Matrix *matrix, const uint64_t *codes, int64_t *at, int64_t *later, int count) {
    for (int depth = matrix->height - 1; depth >= 0; depth--) {
        const Level level = matrix->levels[depth];
        int64_t ranks[STRIP], blocks[STRIP];
        uint8_t active[STRIP], bits[STRIP];
        int left = 0;
        for (int i = 0; i < count; i++)
            active[left] = (uint8_t)i, left += codes[i] >> depth > 1;
        for (int j = 0; j < left; j++) {
            bits[j] = codes[active[j]] >> depth & 1;
            ranks[j] = at[active[j]] - (level.zeros & -(int64_t)bits[j]);
            prefetch(level.bits.samples[bits[j]] + (ranks[j] >> level.bits.shift));
        }
        for (int j = 0; j < left; j++)
            prefetch(level.bits.blocks + level.bits.samples[bits[j]][ranks[j] >> level.bits.shift] +
                     1);
        for (int j = 0; j < left; j++) {
            blocks[j] = select_block(&level.bits, bits[j], ranks[j]);
            prefetch(level.bits.words + 8 * blocks[j]),
                prefetch(level.bits.words + 8 * blocks[j] + 7);
        }
        for (int j = 0; j < left; j++) {
            int i = active[j];
            int64_t ahead = later ? later[i] - at[i] : 0;
            at[i] = select_in_block(&level.bits, bits[j], ranks[j], blocks[j]);
            if (!later)
                continue;
            uint64_t near =
                field_of_words(level.bits.words, at[i], 63) ^ ((uint64_t)bits[j] - 1) >> 1;
            later[i] = is_below(ahead, popcount(near))
                           ? at[i] + word_select(near, (int)ahead)
                           : select_bit(&level.bits, bits[j], ranks[j] + ahead);
        }
    }
}

/* As `access_strip` for one position of a coded matrix. Returns where its code leads. */
static inline int64_t access_one(const Matrix *matrix, int64_t at, int64_t *leaf) {
    const Level *level = matrix->levels;
    for (*leaf = 0; *leaf < level->inner; level++) {
        bool bit = ranked_at(&level->bits, at);
        *leaf += level->step & -(int64_t)bit, at = step_down(level, at, bit);
    }
    *leaf += level->leaves_before - level->inner;
    return at;
}

/* The leaf at each position, which becomes where its code leads. Without codes, a leaf is its
 * symbol. A negative position is left alone. */
static HOT_LOOP __attribute__((unused)) void access_strip(const Matrix *matrix, int64_t *at,
                                                          int64_t *leaves, int count) {
    uint8_t active[STRIP];
    int left = 0;
    for (int i = 0; i < count; i++) {
        leaves[i] = 0, active[left] = (uint8_t)i, left += at[i] >= 0 && matrix->height > 0;
        fetch_ranked(&matrix->levels->bits, at[i]);
    }
    for (const Level *next = matrix->levels + 1; left > 0; next++) {
        const Level level = next[-1], below = *next;
        int kept = 0;
        for (int j = 0; j < left; j++) {
            int i = active[j];
            bool bit = ranked_at(&level.bits, at[i]);
            int64_t node = leaves[i] + (level.step & -(int64_t)bit), goes_on = node < below.inner;
            at[i] = step_down(&level, at[i], bit);
            leaves[i] = node + ((below.leaves_before - below.inner) & (goes_on - 1));
            active[kept] = (uint8_t)i, kept += (int)goes_on;
            fetch_ranked(&below.bits, at[i]);
        }
        left = kept;
    }
}

/* Its code is 0 if the symbol cannot occur. Only a coded matrix knows the start. */
static inline Leaf leaf_of_symbol(const Matrix *matrix, int64_t symbol) {
    if (!matrix->is_coded) {
        uint64_t code = reversed_bits(2 * (uint64_t)symbol + 1) >> (63 - matrix->height);
        return (Leaf){is_below(symbol, (int64_t)1 << matrix->height) ? code : 0, 0};
    }
    int64_t count = matrix->sorted.count, at = 0;
    if (is_below(symbol, count) &&
        item_of(&matrix->symbols, item_of(&matrix->sorted, symbol)) == symbol)
        return matrix->leaves[item_of(&matrix->sorted, symbol)];
    for (int64_t span = count; span > 1; span -= span / 2) {
        int64_t middle = item_of(&matrix->symbols, item_of(&matrix->sorted, at + span / 2));
        at += middle <= symbol ? span / 2 : 0;
    }
    int64_t leaf = item_of(&matrix->sorted, at);
    return count && item_of(&matrix->symbols, leaf) == symbol ? matrix->leaves[leaf] : (Leaf){0, 0};
}

/* The symbols below a bound in a range, without codes. */
static OUT_OF_LINE int64_t count_below(const Matrix *matrix, int64_t from, int64_t to,
                                       int64_t bound) {
    if (!is_below(bound, (int64_t)1 << matrix->height))
        return bound < 0 ? 0 : to - from;
    int64_t count = 0;
    for (int depth = 0; depth < matrix->height && from < to; depth++) {
        bool bit = bound >> (matrix->height - 1 - depth) & 1;
        int64_t size = to - from;
        from = step_down(&matrix->levels[depth], from, bit);
        to = step_down(&matrix->levels[depth], to, bit);
        count += bit ? size - (to - from) : 0;
    }
    return count;
}

/* Gives the leaves at a depth their codes, and checks that the next level holds just the rest. */
static inline int place_leaves(Matrix *matrix, int depth, int64_t count) {
    const Level *own = &matrix->levels[depth];
    int64_t rest = depth ? own[-1].bits.length : matrix->length;
    for (int64_t i = 0; i < count; i++) {
        Leaf *leaf = &matrix->leaves[own->leaves_before + i];
        int64_t node = own->inner + i;
        leaf->code = 1;
        for (int above = depth - 1; above >= 0; above--) {
            bool bit = node >= matrix->levels[above].step;
            node -= bit ? matrix->levels[above].step : 0, leaf->code = 2 * leaf->code + bit;
        }
        leaf->start = descend(matrix, leaf->code, 0), rest = lesser(rest, leaf->start);
    }
    REQUIRE_SOUND(own->bits.length == rest);
    return DT_OK;
}

static inline int take_codes(Opener *opener, Matrix *matrix) {
    Items counts;
    TRY(take_items(opener, &counts, INT32_MAX));
    TRY(take_items(opener, &matrix->symbols, (int64_t)1 << 32));
    int64_t count = matrix->symbols.count, nodes = count > 0, done = 0;
    TRY(take_items(opener, &matrix->sorted, count));
    REQUIRE_SOUND(counts.count == matrix->height + 1 && matrix->sorted.count == count &&
                  count >> matrix->sorted.width <= 1 && (count > 0) == (matrix->length > 0));
    ALLOCATE(opener->tool, matrix->leaves, count);
    for (int depth = 0; depth <= matrix->height; depth++) {
        Level *level = &matrix->levels[depth];
        int64_t ending = item_of(&counts, depth);
        level->step = level->inner = nodes - ending, level->leaves_before = done;
        done += ending, nodes = 2 * level->inner;
        REQUIRE_SOUND(done + nodes <= count && (depth < matrix->height ? nodes > 0 : nodes == 0));
        TRY(place_leaves(matrix, depth, ending));
    }
    REQUIRE_SOUND(done == count);
    return DT_OK;
}

static OUT_OF_LINE int take_matrix(Opener *opener, Matrix *matrix, int64_t length,
                                   int select_shift) {
    int64_t is_coded;
    TRY(matrix->height = (int)take_number(opener, MOST_HEIGHT + 1));
    TRY(is_coded = take_number(opener, 2));
    matrix->is_coded = is_coded, matrix->length = length;
    ALLOCATE(opener->tool, matrix->levels, matrix->height + 1);
    for (int depth = 0; depth < matrix->height; depth++) {
        Level *level = &matrix->levels[depth];
        TRY(take_ranked(opener, &level->bits, select_shift));
        level->zeros = level->bits.length - level->bits.ones;
        level->step = (int64_t)1 << (matrix->height - 1 - depth), level->inner = INT64_MAX;
        REQUIRE_SOUND(is_coded || level->bits.length == length);
    }
    return is_coded ? take_codes(opener, matrix) : DT_OK;
}

#endif
