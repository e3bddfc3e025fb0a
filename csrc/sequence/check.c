/* The invariant checker. It recounts bit by bit, so that it shares no fault with the kernels. */
#include <stdlib.h>

#include "sequence/reblocking.h"

#define REQUIRE(condition, fault)                                                                  \
    do {                                                                                           \
        if (!(condition))                                                                          \
            return fault;                                                                          \
    } while (0)

#define PASS_ON(call)                                                                              \
    do {                                                                                           \
        const char *fault_ = (call);                                                               \
        if (fault_)                                                                                \
            return fault_;                                                                         \
    } while (0)

static const char *check_directory(const Block *block) {
    int excess = 0, min = INT16_MAX, max = INT16_MIN, minima = 0, leaves = 0, previous = 0;
    for (int chunk = 0, at = 0; at < block->length; chunk++) {
        int low = INT16_MAX, high = INT16_MIN, end = (int)lesser(at + CHUNK_BITS, block->length);
        REQUIRE(block->ones_before[chunk] == (at + excess) / 2, "a chunk's rank is wrong");
        for (; at < end; at++) {
            int bit = block_bit(block, at);
            excess += 2 * bit - 1;
            leaves += previous & !bit;
            previous = bit;
            minima = excess < min ? 1 : minima + (excess == min);
            min = excess < min ? excess : min;
            low = excess < low ? excess : low;
            high = excess > high ? excess : high;
        }
        REQUIRE(block->chunk_min[chunk] == low && block->chunk_max[chunk] == high,
                "a chunk's extremes are wrong");
        max = high > max ? high : max;
    }
    REQUIRE(block->excess == excess && block->min == min && block->max == max &&
                block->minima == minima && block->leaves == leaves,
            "a block's summary is wrong");
    return NULL;
}

typedef struct {
    const dt_sequence *sequence;
    bool recount;
    Link last_leaf;
    int64_t leaf_count;
    dt_buffer runs; /* with room for any block's */
} Audit;

static int compare_runs(const void *first, const void *second) {
    int64_t a = ((const Run *)first)->first, b = ((const Run *)second)->first;
    return (a > b) - (a < b);
}

/* The map names one block for an id, so no id that passes is held by another block too. */
static const char *check_ids(Audit *audit, Handle handle, const Block *block) {
    const dt_view *view = &audit->sequence->view;
    RosterWord word = view->ids.rosters[handle];
    REQUIRE(is_plain(word) || roster_is_sound(roster_at(0, word), SIZE_MAX),
            "a block's roster is malformed");
    REQUIRE(register_length(&view->ids, handle) == block_ones(block),
            "a block's ids do not match its ones");
    audit->runs.size = 0;
    register_list(&view->ids, handle, &audit->runs);
    Run *runs = (Run *)audit->runs.data;
    size_t count = audit->runs.size / sizeof(Run);
    for (size_t i = 0; i < count; i++)
        runs[i] = rising_run(runs[i]);
    qsort(runs, count, sizeof(Run), compare_runs);
    int64_t end = 0;
    for (const Run *run = runs; run < runs + count; end = run->first + run->count, run++)
        REQUIRE(run->first >= end && idmap_names(&view->ids.map, *run, handle),
                "an id is held twice, or the id map is wrong");
    REQUIRE(end <= view->next_id, "an id was never handed out");
    return NULL;
}

static bool same_summary(const Node *a, const Node *b) {
    return a->length == b->length && a->excess == b->excess && a->min == b->min &&
           a->max == b->max && a->minima == b->minima && a->leaves == b->leaves &&
           a->height == b->height && a->starts_closing == b->starts_closing &&
           a->ends_opening == b->ends_opening;
}

static const char *check_leaf(Audit *audit, Link leaf) {
    const dt_sequence *sequence = audit->sequence;
    const Node *nodes = sequence->avl.nodes;
    const Block *block = sequence_block(sequence, block_of(leaf));
    REQUIRE(block, "a leaf has no block");
    REQUIRE(nodes[leaf].left == audit->last_leaf &&
                (!audit->last_leaf || nodes[audit->last_leaf].right == leaf),
            "the list of blocks is out of step with the tree");
    REQUIRE(block->length <= lesser(2 * sequence->block_bits, 64 * block->word_capacity),
            "a block is too long");
    REQUIRE(block->length >= sequence->block_bits || leaf == sequence->avl.root,
            "a block is too short");
    PASS_ON(audit->recount ? check_directory(block) : NULL);
    PASS_ON(sequence->view.has_ids ? check_ids(audit, block_of(leaf), block) : NULL);
    Node expected = {0};
    node_describe_block(&expected, block);
    REQUIRE(same_summary(&nodes[leaf], &expected), "a leaf's summary is wrong");
    audit->last_leaf = leaf;
    audit->leaf_count++;
    return NULL;
}

/* Heights fall on the way down, which bounds the recursion. */
static const char *check_node(Audit *audit, Link link, Link parent) {
    const Node *nodes = audit->sequence->avl.nodes, *node = &nodes[link];
    REQUIRE(link && node->parent == parent, "a parent link is wrong");
    if (!(link & 1))
        return check_leaf(audit, link);
    const Node *left = &nodes[node->left], *right = &nodes[node->right];
    Node expected = {0};
    node_combine(&expected, left, right);
    REQUIRE(same_summary(node, &expected), "an inner node's summary is wrong");
    REQUIRE(left->height <= right->height + 1 && right->height <= left->height + 1,
            "the AVL tree is out of balance");
    PASS_ON(check_node(audit, node->left, link));
    return check_node(audit, node->right, link);
}

static const char *check_sequence(Audit *audit) {
    const dt_view *view = &audit->sequence->view;
    const Avl *avl = &audit->sequence->avl;
    PASS_ON(check_node(audit, avl->root, 0));
    REQUIRE(avl->nodes[audit->last_leaf].right == 0, "the list of blocks runs past the tree");
    REQUIRE(audit->leaf_count == avl->leaf_count, "a block is outside the tree");
    REQUIRE(avl->nodes[avl->root].length == view->length, "the length is wrong");
    REQUIRE(!view->has_ids || view->ids.alive == view->outline->total(view, ONES),
            "a block outside the tree has ids");
    return NULL;
}

int dt_check(dt_sequence *sequence, bool recount, const char **fault) {
    TRY(view_ready(&sequence->view));
    if (sequence->ragged)
        TRY(mend_all(sequence));
    Audit audit = {.sequence = sequence, .recount = recount};
    TRY(buffer_reserve(&audit.runs, 2 * (size_t)sequence->block_bits * sizeof(Run)));
    *fault = check_sequence(&audit);
    dt_buffer_free(&audit.runs);
    return DT_OK;
}
