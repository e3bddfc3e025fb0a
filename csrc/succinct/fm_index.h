/* The FM-index of Ferragina and Manzini. Its rows are the suffixes in order, the empty one first.
 *
 *   | step | the byte before each suffix but the whole text, as a coded matrix |
 *   | the rows of the positions that `step` divides, sparse | those positions over `step`, as a
 *     permutation |
 *
 * Each function takes up to STRIP items and moves them in step, so that cache misses overlap. */
#ifndef FM_INDEX_H
#define FM_INDEX_H

#include "succinct/matrix.h"
#include "succinct/permutation.h"

typedef struct {
    dt_tool tool;
    int64_t step, whole; /* the row of the whole text */
    Matrix before;
    Sparse marks;
    Permutation samples;
    int64_t first_rows[257]; /* of the suffixes that start with each byte */
    Leaf leaves[256];        /* by byte */
    int64_t shifts[256];     /* by leaf: from where its code leads, to a row */
} FmIndex;

static OUT_OF_LINE int take_fm_index(dt_tool *tool, Opener *opener, int select_shift) {
    FmIndex *index = (FmIndex *)tool;
    const Matrix *before = &index->before;
    REQUIRE_SOUND(tool->length <= DT_LONGEST_TEXT);
    REQUIRE_SOUND((index->step = take_number(opener, tool->length + 2)) > 0);
    int64_t count = tool->length / index->step + 1;
    TRY(take_matrix(opener, &index->before, tool->length, select_shift));
    TRY(take_sparse(opener, &index->marks, false));
    TRY(take_permutation(opener, &index->samples, count));
    REQUIRE_SOUND(before->is_coded && before->symbols.count <= 256 &&
                  index->marks.limit == tool->length + 1 && index->marks.low.count == count);
    TRY(index->whole = inverse_of(&index->samples, 0));
    index->whole = sparse_at(&index->marks, index->whole);
    for (int64_t leaf = 0; leaf < before->symbols.count; leaf++) {
        int64_t byte = item_of(&before->symbols, leaf);
        REQUIRE_SOUND(byte < 256 && !index->leaves[byte].code);
        Leaf own = index->leaves[byte] = before->leaves[leaf];
        index->first_rows[byte + 1] = descend(before, own.code, tool->length) - own.start;
    }
    index->first_rows[0] = 1;
    for (int byte = 0; byte < 256; byte++)
        index->first_rows[byte + 1] += index->first_rows[byte];
    for (int64_t leaf = 0; leaf < before->symbols.count; leaf++)
        index->shifts[leaf] =
            index->first_rows[item_of(&before->symbols, leaf)] - before->leaves[leaf].start;
    return DT_OK;
}

/* Moves each row to that of the suffix one byte longer, and gives the leaf of that byte. */
static inline int lengthen(const FmIndex *index, int64_t *rows, int64_t *leaves, int count) {
    for (int i = 0; i < count; i++) {
        REQUIRE_SOUND(rows[i] != index->whole);
        rows[i] -= rows[i] > index->whole;
    }
    access_strip(&index->before, rows, leaves, count);
    for (int i = 0; i < count; i++)
        rows[i] += index->shifts[leaves[i]];
    return DT_OK;
}

/* The byte that a row's suffix starts with. Row 0 has none. */
static inline int first_byte(const FmIndex *index, int64_t row) {
    int byte = 0;
    for (int half = 128; half > 0; half /= 2)
        byte += index->first_rows[byte + half] <= row ? half : 0;
    return byte;
}

/* Moves each row to that of the suffix one byte shorter. One below 1 is left alone. `later`, unless
 * NULL, has a second row for each, which is taken to start with the same byte. */
static inline void shorten(const FmIndex *index, int64_t *rows, int64_t *later, int count) {
    uint64_t codes[STRIP] = {0};
    for (int i = 0; i < count; i++) {
        if (rows[i] <= 0)
            continue;
        int byte = first_byte(index, rows[i]);
        int64_t shift = index->leaves[byte].start - index->first_rows[byte];
        if (later)
            later[i] = lesser(greater(later[i], rows[i]), index->first_rows[byte + 1] - 1) + shift;
        codes[i] = index->leaves[byte].code, rows[i] += shift;
    }
    ascend_strip(&index->before, codes, rows, later, count);
    for (int i = 0; i < count; i++) {
        rows[i] += codes[i] && rows[i] >= index->whole;
        if (later)
            later[i] += codes[i] && later[i] >= index->whole;
    }
}

/* One row has nothing to wait together with, so it is spared the lists. */
static HOT_LOOP int64_t position_of_row(const FmIndex *index, int64_t row) {
    for (int64_t steps = 0, leaf; steps < index->step; steps++) {
        bool is_marked;
        /* The next row comes first, so that the mark is looked for while that waits for memory. */
        int64_t at = lesser(row - (row > index->whole), index->tool.length - 1);
        int64_t next = at < 0 ? (leaf = 0) : access_one(&index->before, at, &leaf);
        int64_t mark = sparse_find(&index->marks, row, &is_marked);
        if (is_marked) {
            int64_t position = item_of(&index->samples.values, mark) * index->step + steps;
            return position <= index->tool.length ? position : DT_BAD_RECORD;
        }
        REQUIRE_SOUND(row != index->whole);
        row = next + index->shifts[leaf];
    }
    return DT_BAD_RECORD;
}

/* Replaces each row by the position of its suffix. A negative one is left alone. */
static OUT_OF_LINE int find_positions(const FmIndex *index, int64_t *items, int count) {
    if (count == 1 && *items >= 0)
        return (int)lesser(*items = position_of_row(index, *items), DT_OK);
    int64_t rows[STRIP], leaves[STRIP];
    uint8_t owners[STRIP];
    int left = 0;
    for (int i = 0; i < count; i++)
        rows[left] = items[i], owners[left] = (uint8_t)i, left += items[i] >= 0;
    for (int64_t steps = 0; left > 0; steps++) {
        int kept = 0;
        int64_t ends[STRIP];
        for (int j = 0; j < left; j++)
            fetch_selected(&index->marks.high, 0, rows[j] >> index->marks.low.width);
        for (int j = 0; j < left; j++) {
            ends[j] = bucket_end(&index->marks, rows[j]);
            fetch_item(&index->marks.low, ends[j] - (rows[j] >> index->marks.low.width));
        }
        for (int j = 0; j < left; j++) {
            bool is_marked;
            int64_t mark = find_in_bucket(&index->marks, rows[j], ends[j], &is_marked);
            if (is_marked) {
                items[owners[j]] = item_of(&index->samples.values, mark) * index->step + steps;
                REQUIRE_SOUND(items[owners[j]] <= index->tool.length);
            }
            rows[kept] = rows[j], owners[kept] = owners[j], kept += !is_marked;
        }
        REQUIRE_SOUND(steps < index->step);
        TRY(lengthen(index, rows, leaves, left = kept));
    }
    return DT_OK;
}

/* Walks back to each position, from the next sample at or after its end, and replaces it by its
 * row. A negative one is left alone. `text`, unless NULL, gets the bytes from the first position
 * on. */
static OUT_OF_LINE int walk_back(const FmIndex *index, int64_t *items, const int64_t *ends,
                                 int count, uint8_t *text) {
    int64_t rows[STRIP], at[STRIP], leaves[STRIP], first = items[0], length = index->tool.length;
    uint8_t owners[STRIP];
    int left = 0;
    for (int i = 0; i < count; i++) {
        if (items[i] >= 0) {
            at[left] = lesser((ends[i] + index->step - 1) / index->step * index->step, length);
            rows[left] = at[left] / index->step, owners[left++] = (uint8_t)i;
        }
    }
    TRY(invert(&index->samples, rows, left));
    for (int j = 0; j < left; j++)
        rows[j] = at[j] == length ? 0 : sparse_at(&index->marks, rows[j]);
    while (left > 0) {
        int kept = 0;
        for (int j = 0; j < left; j++) {
            if (at[j] == items[owners[j]])
                items[owners[j]] = rows[j];
            else
                rows[kept] = rows[j], at[kept] = at[j] - 1, owners[kept++] = owners[j];
        }
        TRY(lengthen(index, rows, leaves, left = kept));
        for (int j = 0; text && j < left; j++)
            if (at[j] < ends[owners[j]])
                text[at[j] - first] = (uint8_t)item_of(&index->before.symbols, leaves[j]);
    }
    return DT_OK;
}

static inline int find_rows(const FmIndex *index, int64_t *items, int count) {
    int64_t ends[STRIP];
    return walk_back(index, items, memcpy(ends, items, 8 * (size_t)count), count, NULL);
}

/* The first and the end of the rows that start with one pattern. */
static HOT_LOOP __attribute__((unused)) void
find_range(const FmIndex *index, const uint8_t *pattern, int64_t size, int64_t *range) {
    int64_t from = 0, to = index->tool.length + 1;
    while (size > 0 && from < to) {
        int byte = pattern[--size];
        Leaf leaf = index->leaves[byte];
        from -= from > index->whole, to = leaf.code ? to - (to > index->whole) : from;
        const Level *level = index->before.levels;
        for (uint64_t code = leaf.code; code > 1; code >>= 1, level++)
            from = step_down(level, from, code & 1), to = step_down(level, to, code & 1);
        from += index->first_rows[byte] - leaf.start, to += index->first_rows[byte] - leaf.start;
    }
    range[0] = from, range[1] = to;
}

/* For up to STRIP / 2 patterns, the first and the end of the rows that start with each. */
static OUT_OF_LINE void find_ranges(const FmIndex *index, const dt_texts *patterns,
                                    int64_t *ranges) {
    int64_t at[STRIP], shifts[STRIP / 2];
    uint64_t codes[STRIP];
    uint8_t active[STRIP / 2];
    int left = (int)patterns->count;
    for (int i = 0; i < left; i++)
        active[i] = (uint8_t)i, ranges[2 * i] = 0, ranges[2 * i + 1] = index->tool.length + 1;
    for (int64_t done = 0; left > 0; done++) {
        int kept = 0;
        for (int j = 0; j < left; j++) {
            int i = active[j];
            int64_t *range = ranges + 2 * i;
            if (done == patterns->sizes[i] || range[0] == range[1])
                continue;
            int byte = patterns->data[patterns->starts[i] + patterns->sizes[i] - 1 - done];
            Leaf leaf = index->leaves[byte];
            for (int end = 0; end < 2; end++) {
                codes[2 * kept + end] = leaf.code;
                at[2 * kept + end] = leaf.code ? range[end] - (range[end] > index->whole) : 0;
            }
            shifts[kept] = index->first_rows[byte] - leaf.start, active[kept++] = (uint8_t)i;
        }
        descend_strip(&index->before, codes, at, 2 * (left = kept));
        for (int j = 0; j < 2 * left; j++)
            ranges[2 * active[j / 2] + j % 2] = at[j] + shifts[j / 2];
    }
}

#endif
