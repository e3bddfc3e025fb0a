/* The toolbox of succinct structures.
 *
 * A tool is opened from words that hold its parts end to end, and from at most one sequence of
 * balanced parentheses. Each tool's file lists its parts. Directories for rank and select are not
 * among them: opening makes those, and checks all that a query will trust. */
#ifndef SUCCINCT_API_H
#define SUCCINCT_API_H

#include "columns/api.h"
#include "sequence/api.h"

/* ---- Writing parts, each to the end of a buffer of words --------------------------------------
 */

int dt_put_words(dt_buffer *words, const int64_t *more, int64_t count);
int dt_put_bits(dt_buffer *words, const uint8_t *bits, int64_t length);
/* Numbers from 0, each in as many bits as the greatest needs. */
int dt_put_items(dt_buffer *words, const int64_t *items, int64_t count);
/* Numbers below `limit`, none less than the one before, in Elias and Fano's code. */
int dt_put_sparse(dt_buffer *words, const int64_t *items, int64_t count, int64_t limit);
/* Bits in the blocks of Raman, Raman and Rao. */
int dt_put_blocks(dt_buffer *words, const uint8_t *bits, int64_t length);
/* The levels of a wavelet matrix. A symbol has 1 or 4 bytes, and they are left in disorder. Its
 * code is codes[symbol], from the lowest bit up to a last 1, or without codes its own bits. */
int dt_put_levels(dt_buffer *words, void *symbols, int symbol_size, int64_t count,
                  const uint64_t *codes, int height);
/* Exponential Golomb codes of the given orders. Writes where each ends. */
int dt_put_codes(dt_buffer *words, const int64_t *items, const uint8_t *orders, int64_t count,
                 int64_t *ends);

/* ---- Passes over plain arrays, for building ---------------------------------------------------
 */

enum { DT_LONGEST_TEXT = 2147483646 };

int dt_code_lengths(const uint32_t *counts, int symbols, uint8_t *lengths);
/* Lists a permutation cycle by cycle, and marks where each starts. It overwrites `values`. */
void dt_list_cycles(int64_t *values, int64_t count, int64_t *order, uint8_t *is_start);
/* 2 * count parentheses, into zeros. Item i closes i-th, inside the next item that is less. */
int dt_cartesian_tree(const int64_t *keys, int64_t count, uint8_t *bits);
/* Gives each edge, of which none is a loop, the first page where it crosses none. They are sorted
 * by their left ends, the longer first. `by_right` lists them by their right ends, the later
 * first. */
int dt_choose_pages(const int64_t *left, const int64_t *right, const int64_t *by_right,
                    int64_t count, int64_t *pages);
/* The transform without its terminator, and the row of every step-th position. Row 0 is that of
 * the empty suffix, which `suffixes` lacks. */
void dt_burrows_wheeler(const uint8_t *text, const int32_t *suffixes, int64_t length, int64_t step,
                        uint8_t *transform, int64_t *rows);
/* The parentheses of the suffix tree, into 4 * length + 4 zeros; returns how many. Sets bit 2 i + p
 * of `prefixes` if suffix i shares p bytes with the one before it. It overwrites `suffixes`. */
int64_t dt_suffix_tree(const uint8_t *text, int32_t *suffixes, int64_t length, uint8_t *parens,
                       uint8_t *prefixes);
/* Appends two int32 for each phrase from 1 on: its parent and its last letter. The last ends with
 * the letter 256. */
int dt_parse_lz78(const uint8_t *text, int64_t length, dt_buffer *phrases);
/* Re-Pair. pairs[i] numbers the pair that starts at i, below `pair_count`, or is DT_NONE where no
 * rule may join the two. Rule r is the symbol terminals + r, and `rules` gets its two int32. The
 * other two arrays are overwritten, with a negative symbol where one has gone. */
int dt_repair(int32_t *symbols, int32_t *pairs, int64_t length, int64_t terminals,
              int64_t pair_count, int least_count, dt_buffer *rules);
/* Appends the symbols as int64, with each rule that is not kept replaced by its two. Writes where
 * each symbol's own end. */
int dt_expand_rules(const int32_t *rules, const uint8_t *is_kept, int64_t terminals,
                    const int64_t *symbols, int64_t count, dt_buffer *expanded, int64_t *ends);

/* ---- Tools ----------------------------------------------------------------------------------- */

typedef enum {
    DT_TOOL_SPARSE,
    DT_TOOL_BLOCKS,
    DT_TOOL_PERMUTATION,
    DT_TOOL_CYCLES,
    DT_TOOL_RANGE_MIN,
    DT_TOOL_WAVELET,
    DT_TOOL_GRID,
    DT_TOOL_LOUDS,
    DT_TOOL_DFUDS,
    DT_TOOL_BINARY_TREE,
    DT_TOOL_PIONEERS,
    DT_TOOL_BOOK,
    DT_TOOL_GRAPH,
    DT_TOOL_FM_INDEX,
    DT_TOOL_SUFFIX_TREE,
    DT_TOOL_GRAMMAR,
    DT_TOOL_LZ_INDEX,
    /* These can be edited, and keep no pointer to their words. */
    DT_TOOL_PARTIAL_SUMS,
    DT_TOOL_EDITABLE_WAVELET
} dt_tool_kind;

/* The methods of dyntree.succinct say what each means, and to which tools it can be put. */
typedef enum {
    DT_ASK_ITEM,
    DT_ASK_RANK1,
    DT_ASK_RANK0,
    DT_ASK_SELECT1,
    DT_ASK_SELECT0,
    DT_ASK_SUM,
    DT_ASK_SEARCH,
    DT_ASK_INVERSE,
    DT_ASK_POWER,
    DT_ASK_CYCLE_LENGTH,
    DT_ASK_ARGMIN,
    DT_ASK_RANK,
    DT_ASK_SELECT,
    DT_ASK_COUNT,
    DT_ASK_QUANTILE,
    DT_ASK_HAS,
    DT_ASK_ROW_SIZE,
    DT_ASK_COLUMN_SIZE,
    DT_ASK_PARENT,
    DT_ASK_CHILD,
    DT_ASK_DEGREE,
    DT_ASK_CHILD_RANK,
    DT_ASK_SUBTREE_SIZE,
    DT_ASK_LEFT,
    DT_ASK_RIGHT,
    DT_ASK_INORDER,
    DT_ASK_FIND_CLOSE,
    DT_ASK_FIND_OPEN,
    DT_ASK_ENCLOSE,
    DT_ASK_SUFFIX,
    DT_ASK_SUFFIX_RANK,
    DT_ASK_PSI,
    DT_ASK_STRING_DEPTH,
    DT_ASK_SUFFIX_LINK,
    DT_ASK_LEAF,
    DT_ASK_LCP,
    /* For lists. */
    DT_ASK_POINTS,
    DT_ASK_ROW,
    DT_ASK_COLUMN,
    DT_ASK_NEIGHBORS,
    /* Edits. */
    DT_ASK_INSERT,
    DT_ASK_DELETE,
    DT_ASK_ADD
} dt_request;

typedef struct dt_tool dt_tool;

/* The words may be damaged, and then the result is DT_BAD_RECORD. The shape may be NULL; it must be
 * static, sound and balanced. Both must outlive the tool. */
int dt_tool_open(dt_tool_kind kind, const uint64_t *words, int64_t count, dt_view *shape,
                 bool portable_kernels, dt_tool **opened);
void dt_tool_free(dt_tool *tool);
int64_t dt_tool_length(const dt_tool *tool);
/* The bytes that it holds besides the words and the shape. */
int64_t dt_tool_nbytes(const dt_tool *tool);
/* Recounts the totals of a tool that can be edited, and says whether they are right. */
bool dt_tool_is_sound(const dt_tool *tool);

int64_t dt_tool_ask(const dt_tool *tool, dt_request question, int64_t first, int64_t second,
                    int64_t third, int64_t fourth);
/* There are four arrays of arguments, of which those not needed may be any of the others. -1 in one
 * of the first `passing` gives DT_NONE. It uses up to `threads`, and may pause. */
int dt_tool_ask_many(const dt_tool *tool, dt_request question, const int64_t **arguments,
                     int passing, int64_t count, int threads, int64_t *results, int64_t *failed);
/* Appends a list of int64 for each item, and writes where each ends. It may pause. */
int dt_tool_lists(const dt_tool *tool, dt_request question, const int64_t **arguments, int passing,
                  int64_t count, dt_buffer *values, int64_t *ends, int64_t *failed);

/* How often each pattern occurs, or in a suffix tree its locus. It may pause. */
int dt_tool_search(const dt_tool *tool, const dt_texts *patterns, int threads, int64_t *results,
                   int64_t *failed);
/* Appends the positions, in no order. It gives DT_SEVERAL if there may be over `most`. */
int dt_tool_locate(const dt_tool *tool, const uint8_t *pattern, int64_t size, int64_t most,
                   int threads, dt_buffer *positions);
/* The range must lie in the text. */
int dt_tool_extract(const dt_tool *tool, int64_t from, int64_t to, uint8_t *text);

/* Does the edits from *done on, and counts them there. A deletion leaves in `values` what it took
 * out. It may pause, and those that it has done stay done if one fails. */
int dt_tool_edit(dt_tool *tool, dt_request edit, const int64_t *places, int64_t *values,
                 int64_t count, int64_t *done);
/* Takes back those edits, the last first, until *done is 0 or memory runs out. */
int dt_tool_undo(dt_tool *tool, dt_request edit, const int64_t *places, const int64_t *values,
                 int64_t *done);

#endif
