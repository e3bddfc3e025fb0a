/* Sadakane's compressed suffix tree. Its leaves, in order, are the rows of an FM-index.
 *
 *   | length | an FM-index | the prefixes of dt_suffix_tree, as bits |, and the tree's shape
 */
#include "kernels/chosen.h"

#include "succinct/fm_index.h"

typedef struct {
    FmIndex index;
    Ranked prefixes;
} SuffixTree;

static int open_suffix_tree(dt_tool *tool, Opener *opener) {
    Ranked *prefixes = &((SuffixTree *)tool)->prefixes;
    TRY(open_fm_index(tool, opener));
    TRY(take_ranked(opener, prefixes, LEAN_SELECT));
    REQUIRE_SOUND(prefixes->ones == tool->length + 1 &&
                  ask_shape(tool, DT_SUBTREE_SIZE, 0, 0) == tool->shape->length / 2 &&
                  ask_shape(tool, DT_LEAF_COUNT, 0, 0) == tool->length + 1);
    return DT_OK;
}

static int64_t leaf_at(const dt_tool *tool, int64_t row) {
    return row < 0 ? row : ask_shape(tool, DT_AT_LEAF, row, 0);
}

/* Of the rows from one to another, both included. */
static int64_t node_of_rows(const dt_tool *tool, int64_t first, int64_t last) {
    int64_t leaf = leaf_at(tool, first);
    return first == last ? leaf : ask_shape(tool, DT_LCA, leaf, leaf_at(tool, last));
}

/* Replaces each node by the length of its string. A failure is left alone.
 *
 * An inner node's is what the first leaf of its second child shares with the leaf before. */
static int find_depths(const SuffixTree *tree, int64_t *items, int count) {
    const dt_tool *tool = &tree->index.tool;
    bool is_leaf[STRIP];
    for (int i = 0; i < count; i++) {
        int64_t child = items[i] < 0 ? items[i] : ask_shape(tool, DT_FIRST_CHILD, items[i], 0);
        int64_t second = child < 0 ? child : ask_shape(tool, DT_NEXT_SIBLING, child, 0);
        is_leaf[i] = second == DT_NONE;
        items[i] = second < DT_NONE
                       ? second
                       : ask_shape(tool, DT_LEAF_RANK, is_leaf[i] ? items[i] : second, 0);
    }
    TRY(find_positions(&tree->index, items, count));
    for (int i = 0; i < count; i++)
        if (items[i] >= 0)
            items[i] = is_leaf[i]
                           ? tool->length - items[i]
                           : greater(select_bit(&tree->prefixes, 1, items[i]) - 2 * items[i], 0);
    return DT_OK;
}

static int64_t suffix_link(const FmIndex *index, int64_t node) {
    int64_t first = ask_shape(&index->tool, DT_LEAF_RANK, node, 0);
    if (first <= 0)
        return first < 0 ? first : node == 0 ? DT_NONE : 0;
    int64_t last = first + ask_shape(&index->tool, DT_LEAF_COUNT, node, 0) - 1;
    int64_t shorter = shorten(index, first);
    return node_of_rows(&index->tool, shorter, last == first ? shorter : shorten(index, last));
}

/* The byte after the first `depth` of a row's suffix, or DT_NONE at its end. */
static int64_t byte_after(const FmIndex *index, int64_t row, int64_t depth) {
    if (depth > index->step / 2) {
        TRY(find_positions(index, &row, 1));
        row = lesser(row + depth, index->tool.length), depth = 0;
        TRY(find_rows(index, &row, 1));
    }
    for (; depth > 0 && row > 0; depth--)
        row = shorten(index, row);
    return row > 0 ? first_byte(index, row) : DT_NONE;
}

static int64_t child_by_byte(const FmIndex *index, int64_t node, int64_t depth, int64_t byte) {
    TRY(depth);
    REQUIRE_BELOW(byte, 256);
    for (int64_t low = 0, high = ask_shape(&index->tool, DT_DEGREE, node, 0); low < high;) {
        int64_t middle = (low + high) / 2, child = ask_shape(&index->tool, DT_CHILD, node, middle);
        int64_t row = ask_shape(&index->tool, DT_LEAF_RANK, child, 0);
        REQUIRE_SOUND(row >= 0);
        int64_t found = byte_after(index, row, depth);
        TRY(found);
        if (found == byte)
            return child;
        *(found < byte ? &low : &high) = middle + (found < byte);
    }
    return DT_NONE;
}

static int find_leaves(const FmIndex *index, const int64_t *positions, int count, int64_t *leaves) {
    for (int i = 0; i < count; i++)
        leaves[i] = is_below(positions[i], index->tool.length + 1) ? positions[i] : DT_OUT_OF_RANGE;
    TRY(find_rows(index, leaves, count));
    for (int i = 0; i < count; i++)
        leaves[i] = leaf_at(&index->tool, leaves[i]);
    return DT_OK;
}

static int answer_all(const SuffixTree *tree, dt_request question, Arguments arguments, int count,
                      int64_t *results) {
    const FmIndex *index = &tree->index;
    const dt_tool *tool = &index->tool;
    if (question == DT_ASK_LEAF)
        return find_leaves(index, arguments[0], count, results);
    if (question == DT_ASK_LCP) {
        int64_t others[STRIP];
        TRY(find_leaves(index, arguments[0], count, results));
        TRY(find_leaves(index, arguments[1], count, others));
        for (int i = 0; i < count; i++)
            results[i] = lesser(results[i], others[i]) < 0
                             ? DT_OUT_OF_RANGE
                             : ask_shape(tool, DT_LCA, results[i], others[i]);
        return find_depths(tree, results, count);
    }
    for (int i = 0; i < count; i++) {
        int64_t node = results[i] = arguments[0][i];
        if (!is_below(node, tool->shape->length / 2))
            results[i] = DT_UNKNOWN_FIRST;
        else if (question == DT_ASK_SUFFIX_LINK)
            results[i] = suffix_link(index, node);
        else if (question == DT_ASK_SUFFIX)
            results[i] = ask_shape(tool, DT_IS_LEAF, node, 0)
                             ? ask_shape(tool, DT_LEAF_RANK, node, 0)
                             : DT_NOT_LEAF;
    }
    if (question == DT_ASK_SUFFIX_LINK || question == DT_ASK_SUFFIX)
        return question == DT_ASK_SUFFIX ? find_positions(index, results, count) : DT_OK;
    TRY(find_depths(tree, results, count));
    for (int i = 0; i < count && question == DT_ASK_CHILD; i++)
        results[i] = child_by_byte(index, arguments[0][i], results[i], arguments[1][i]);
    return DT_OK;
}

static void answer(const dt_tool *tool, dt_request question, Arguments arguments, int count,
                   int64_t *results) {
    int status = answer_all((const SuffixTree *)tool, question, arguments, count, results);
    for (int i = 0; i < count && status != DT_OK; i++)
        results[i] = status;
}

static int search(const dt_tool *tool, const dt_texts *patterns, int64_t *results) {
    int64_t ranges[STRIP];
    find_ranges((const FmIndex *)tool, patterns, ranges);
    for (int64_t i = 0; i < patterns->count; i++) {
        int64_t first = ranges[2 * i], end = ranges[2 * i + 1];
        TRY(results[i] = first == end              ? DT_NONE
                         : patterns->sizes[i] == 0 ? 0
                                                   : node_of_rows(tool, first, end - 1));
    }
    return DT_OK;
}

const ToolType OWN(suffix_tree_tool) = {.size = sizeof(SuffixTree),
                                        .has_shape = true,
                                        .open = open_suffix_tree,
                                        .answer = answer,
                                        .search = search};

END_OF_KERNELS
