/* Sadakane's compressed suffix tree. Its leaves, in order, are the rows of an FM-index.
 *
 *   | length | an FM-index | the prefixes of dt_suffix_tree, as bits |, and the tree's shape
 */
#include "kernels/chosen.h"

#include "succinct/fm_index.h"

typedef struct {
    FmIndex index;
    Ranked prefixes;
    Ranked is_leaf; /* by node, which is quicker than counting leaves in the shape */
} SuffixTree;

static int mark_leaves(SuffixTree *tree) {
    enum { STRETCH = 1 << 12 };
    dt_tool *tool = &tree->index.tool;
    uint64_t *marks, parens[STRETCH / 64 + 1];
    ALLOCATE(tool, marks, words_of_ranked(tree->is_leaf.length = tool->shape->length / 2));
    for (int64_t from = 0, node = 0; from < tool->shape->length; from += STRETCH) {
        memset(parens, 0, sizeof parens);
        TRY(dt_read_bits(tool->shape, from, lesser(from + STRETCH + 64, tool->shape->length),
                         parens));
        for (int i = 0; i < STRETCH / 64; i++) {
            uint64_t closes_next = ~(parens[i] >> 1 | parens[i + 1] << 63);
            for (uint64_t opens = parens[i]; opens; opens &= opens - 1, node++)
                marks[node / 64] |= (closes_next >> __builtin_ctzll(opens) & 1) << node % 64;
        }
    }
    tree->is_leaf.words = marks;
    return index_ranked(tool, &tree->is_leaf, QUICK_SELECT);
}

static int open_suffix_tree(dt_tool *tool, Opener *opener) {
    SuffixTree *tree = (SuffixTree *)tool;
    TRY(take_fm_index(tool, opener, QUICK_SELECT));
    TRY(take_ranked(opener, &tree->prefixes, LEAN_SELECT));
    TRY(mark_leaves(tree));
    REQUIRE_SOUND(tree->prefixes.ones == tool->length + 1 &&
                  tree->is_leaf.ones == tool->length + 1);
    return DT_OK;
}

/* Replaces each row by its leaf. Here and below, a negative item is left alone. */

static void find_leaves(const SuffixTree *tree, int64_t *rows, int count) {
    for (int i = 0; i < count; i++)
        fetch_selected(&tree->is_leaf, 1, greater(rows[i], 0));
    for (int i = 0; i < count; i++)
        rows[i] = rows[i] < 0 ? rows[i] : select_bit(&tree->is_leaf, 1, rows[i]);
}

/* Replaces each node by the row of the first leaf at or after it. */
static int find_first_rows(const SuffixTree *tree, int64_t *nodes, int count) {
    for (int i = 0; i < count; i++) {
        REQUIRE_SOUND(nodes[i] <= tree->is_leaf.length);
        fetch_ranked(&tree->is_leaf, nodes[i]);
    }
    for (int i = 0; i < count; i++)
        nodes[i] = nodes[i] < 0 ? nodes[i] : rank1(&tree->is_leaf, nodes[i]);
    return DT_OK;
}

/* A negative node gives DT_NONE. */
static int ask_all(const SuffixTree *tree, dt_query_kind kind, const int64_t *first,
                   const int64_t *second, int count, int64_t *results) {
    int64_t given[2][STRIP] = {0}, failed;
    for (int i = 0; i < count; i++)
        given[0][i] = greater(first[i], DT_NONE), given[1][i] = greater(second[i], DT_NONE);
    int status =
        dt_query_many(tree->index.tool.shape, kind, given[0], given[1], count, 1, results, &failed);
    return status == DT_OK || status == DT_NO_MEMORY ? status : DT_BAD_RECORD;
}

/* Replaces each node by the length of its string. An inner node's is what the first leaf of its
 * second child shares with the leaf before. */
static int find_depths(const SuffixTree *tree, int64_t *items, int count) {
    int64_t children[STRIP] = {0}, sizes[STRIP];
    for (int i = 0; i < count; i++) {
        REQUIRE_SOUND(items[i] < tree->is_leaf.length);
        children[i] = items[i] < 0 || ranked_at(&tree->is_leaf, items[i]) ? DT_NONE : items[i] + 1;
    }
    TRY(ask_all(tree, DT_SUBTREE_SIZE, children, children, count, sizes));
    for (int i = 0; i < count; i++)
        items[i] =
            children[i] > 0 ? lesser(children[i] + sizes[i], tree->is_leaf.length - 1) : items[i];
    TRY(find_first_rows(tree, items, count));
    TRY(find_positions(&tree->index, items, count));
    for (int i = 0; i < count; i++)
        if (items[i] >= 0)
            items[i] = children[i] == DT_NONE
                           ? tree->index.tool.length - items[i]
                           : greater(select_bit(&tree->prefixes, 1, items[i]) - 2 * items[i], 0);
    return DT_OK;
}

/* A link leads to the common ancestor of a node's first and last suffixes, each a byte shorter. */
static int follow_links(const SuffixTree *tree, int64_t *nodes, int count) {
    int64_t firsts[STRIP] = {0}, lasts[STRIP];
    TRY(ask_all(tree, DT_SUBTREE_SIZE, nodes, nodes, count, lasts));
    for (int i = 0; i < count; i++) {
        firsts[i] = nodes[i] > 1 ? nodes[i] : DT_NONE; /* node 1 is the empty suffix */
        lasts[i] = nodes[i] > 1 ? nodes[i] + lasts[i] - 1 : DT_NONE;
        REQUIRE_SOUND(lasts[i] < tree->is_leaf.length);
    }
    TRY(find_first_rows(tree, firsts, count));
    TRY(find_first_rows(tree, lasts, count));
    shorten(&tree->index, firsts, lasts, count);
    find_leaves(tree, firsts, count);
    find_leaves(tree, lasts, count);
    TRY(ask_all(tree, DT_LCA, firsts, lasts, count, firsts));
    for (int i = 0; i < count; i++)
        nodes[i] = nodes[i] > 1 ? firsts[i] : nodes[i] < 0 ? nodes[i] : nodes[i] - 1;
    return DT_OK;
}

/* The byte after the first `depth` of a row's suffix, or DT_NONE at its end. */
static int64_t byte_after(const FmIndex *index, int64_t row, int64_t depth) {
    if (depth > index->step / 2) {
        TRY(find_positions(index, &row, 1));
        row = lesser(row + depth, index->tool.length), depth = 0;
        TRY(find_rows(index, &row, 1));
    }
    for (; depth > 0; depth--)
        shorten(index, &row, NULL, 1);
    return row > 0 ? first_byte(index, row) : DT_NONE;
}

static int64_t child_by_byte(const SuffixTree *tree, int64_t node, int64_t depth, int64_t byte) {
    const FmIndex *index = &tree->index;
    TRY(depth);
    REQUIRE_BELOW(byte, 256);
    for (int64_t low = 0, high = ask_shape(&index->tool, DT_DEGREE, node, 0); low < high;) {
        int64_t middle = (low + high) / 2, child = ask_shape(&index->tool, DT_CHILD, node, middle);
        REQUIRE_SOUND(is_below(child, tree->is_leaf.length));
        int64_t found = byte_after(index, rank1(&tree->is_leaf, child), depth);
        TRY(found);
        if (found == byte)
            return child;
        *(found < byte ? &low : &high) = middle + (found < byte);
    }
    return DT_NONE;
}

static int leaves_of_suffixes(const SuffixTree *tree, const int64_t *positions, int count,
                              int64_t *leaves) {
    for (int i = 0; i < count; i++)
        leaves[i] = is_below(positions[i], tree->is_leaf.ones) ? positions[i] : DT_OUT_OF_RANGE;
    TRY(find_rows(&tree->index, leaves, count));
    find_leaves(tree, leaves, count);
    return DT_OK;
}

static int answer_all(const SuffixTree *tree, dt_request question, Arguments arguments, int count,
                      int64_t *results) {
    if (question == DT_ASK_LEAF)
        return leaves_of_suffixes(tree, arguments[0], count, results);
    if (question == DT_ASK_LCP) {
        int64_t others[STRIP];
        TRY(leaves_of_suffixes(tree, arguments[0], count, results));
        TRY(leaves_of_suffixes(tree, arguments[1], count, others));
        TRY(ask_all(tree, DT_LCA, results, others, count, results));
        for (int i = 0; i < count; i++)
            results[i] = results[i] < 0 ? DT_OUT_OF_RANGE : results[i];
        return find_depths(tree, results, count);
    }
    for (int i = 0; i < count; i++) {
        int64_t node = arguments[0][i];
        results[i] = !is_below(node, tree->is_leaf.length) ? DT_UNKNOWN_FIRST
                     : question == DT_ASK_SUFFIX && !ranked_at(&tree->is_leaf, node) ? DT_NOT_LEAF
                                                                                     : node;
    }
    if (question == DT_ASK_SUFFIX_LINK)
        return follow_links(tree, results, count);
    if (question == DT_ASK_SUFFIX) {
        TRY(find_first_rows(tree, results, count));
        return find_positions(&tree->index, results, count);
    }
    TRY(find_depths(tree, results, count));
    for (int i = 0; i < count && question == DT_ASK_CHILD; i++)
        results[i] = child_by_byte(tree, arguments[0][i], results[i], arguments[1][i]);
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
        int64_t *ends = ranges + 2 * i;
        results[i] = ends[0] == ends[1]-- ? DT_NONE : 0;
        if (results[i] == 0 && patterns->sizes[i] > 0) {
            find_leaves((const SuffixTree *)tool, ends, 2);
            TRY(results[i] = ask_shape(tool, DT_LCA, ends[0], ends[1]));
        }
    }
    return DT_OK;
}

const ToolType OWN(suffix_tree_tool) = {.size = sizeof(SuffixTree),
                                        .has_shape = true,
                                        .open = open_suffix_tree,
                                        .answer = answer,
                                        .search = search};

END_OF_KERNELS
