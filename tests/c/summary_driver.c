/* As tree_driver.c, for values. It edits a tree with a column at random, and requires its summaries
 * to agree with reading every node. */
#include "driver.h"

enum { NODES = 600, EDITS = 1500, MOST_NODES = NODES + EDITS, MARK = 7, LOW = 5, HIGH = 9 };

typedef struct {
    dt_sequence *sequence;
    dt_view *view;
    dt_store *store;
    dt_summary *summaries[DT_DESCENDING + 1], *in_range;
} Labelled;

static int64_t some_node(const Labelled *tree) {
    return dt_query(tree->view, DT_AT_PREORDER, below(dt_length(tree->view) / 2), 0);
}

static void edit(const Labelled *tree, dt_edit_kind kind) {
    int64_t node = some_node(tree), value = below(40);
    dt_field field = {tree->store, NULL, 0, DT_VALUES};
    dt_buffer undo = {0};
    if (kind == DT_MOVE || kind == DT_REROOT)
        dt_edit(tree->sequence, kind, node, kind == DT_MOVE ? some_node(tree) : DT_ABSENT,
                DT_ABSENT);
    else if (kind != DT_DELETE_SUBTREE || dt_query(tree->view, DT_SUBTREE_SIZE, node, 0) < 5)
        dt_edit_row(tree->sequence, kind, node, kind == DT_INSERT_CHILD ? 1 : DT_ABSENT, DT_ABSENT,
                    &field, 1, (uint8_t *)&value, &(int64_t){sizeof value}, &undo);
    require(dt_assign(tree->view, some_node(tree), &field, 1, (uint8_t *)&value, sizeof value,
                      &undo) == DT_OK,
            "assign");
    dt_buffer_free(&undo);
}

static int64_t value_of(const Labelled *tree, int64_t node) {
    int64_t value = 0;
    dt_read_one(tree->store, node, (uint8_t *)&value, sizeof value);
    return value;
}

static int64_t ask(Labelled *tree, dt_question question, int64_t first, int64_t second) {
    int status = dt_summarize(tree->summaries[question], tree->view, &tree->store, first, second);
    dt_answer answer = dt_output_of(tree->summaries[question])->answer;
    require(status >= DT_NONE, "a question");
    return status == DT_NONE         ? DT_NONE
           : question == DT_PATH_SUM ? (int64_t)answer.real
                                     : answer.integer;
}

/* The first few by value must be what picking the best of the rest gives each time. */
static void compare_firsts(Labelled *tree, int64_t node, dt_question order) {
    int64_t nodes[MOST_NODES], most = below(12), sign = order == DT_ASCENDING ? 1 : -1, size = 0;
    int64_t count = dt_list_nodes(tree->view, DT_SUBTREE, node, 0, nodes, MOST_NODES), inside = 0;
    for (int64_t i = 0, value; i < count; i++)
        if (dt_read_one(tree->store, nodes[i], (uint8_t *)&value, sizeof value) >= 0)
            nodes[size++] = nodes[i], inside += LOW <= value && value < HIGH;
    require(dt_summarize(tree->in_range, tree->view, &tree->store, node, 0) >= 0 &&
                dt_output_of(tree->in_range)->answer.integer == inside,
            "ranges agree");
    dt_buffer firsts = {0};
    require(
        !dt_list_firsts(tree->summaries[order], tree->view, &tree->store, node, most, &firsts) &&
            (int64_t)firsts.size == 8 * (most < size ? most : size),
        "listing the first");
    for (size_t at = 0; at < firsts.size / 8; at++) {
        int64_t best = -1;
        for (int64_t i = 0; i < size; i++)
            if (nodes[i] >= 0 &&
                (best < 0 || sign * value_of(tree, nodes[i]) < sign * value_of(tree, nodes[best])))
                best = i;
        require(((int64_t *)firsts.data)[at] == nodes[best], "orders agree");
        nodes[best] = -1;
    }
    dt_buffer_free(&firsts);
}

static void compare(Labelled *tree, int64_t node, int64_t other) {
    int64_t nodes[MOST_NODES], sum = 0, marks = 0, top = dt_query(tree->view, DT_LCA, node, other);
    for (int64_t i = dt_list_nodes(tree->view, DT_SUBTREE, node, 0, nodes, MOST_NODES); i-- > 0;)
        sum += value_of(tree, nodes[i]), marks += value_of(tree, nodes[i]) == MARK;
    dt_buffer listed = {0};
    require(!dt_list_matches(tree->summaries[DT_MATCH_COUNT], tree->view, &tree->store, node, NULL,
                             DT_NONE, INT64_MAX, &listed),
            "listing");
    require(ask(tree, DT_SUBTREE_SUM, node, 0) == sum, "sums agree");
    require(ask(tree, DT_MATCH_COUNT, node, 0) == marks && (int64_t)listed.size == 8 * marks,
            "counts agree");
    dt_buffer_free(&listed);
    compare_firsts(tree, below(2) ? node : dt_query(tree->view, DT_AT_PREORDER, 0, 0),
                   below(2) ? DT_ASCENDING : DT_DESCENDING);

    int64_t distance = 0, nearest = node;
    for (int64_t i = dt_list_nodes(tree->view, DT_PATH, node, other, nodes, MOST_NODES); i-- > 0;)
        distance += nodes[i] == top ? 0 : value_of(tree, nodes[i]);
    require(ask(tree, DT_PATH_SUM, node, other) == (top < 0 ? DT_NONE : distance), "paths agree");
    while (nearest >= 0 && value_of(tree, nearest) != MARK)
        nearest = dt_query(tree->view, DT_PARENT, nearest, 0);
    require(ask(tree, DT_MATCHING_ANCESTOR, node, 0) == nearest, "ancestors agree");
    digest = digest * 31 +
             (uint64_t)(sum + distance + ask(tree, DT_SUBTREE_MIN, node, 0) +
                        ask(tree, DT_SUBTREE_MAX, node, 0) + ask(tree, DT_MATCHING_CHILD, node, 0));
}

int main(void) {
    const char *name = "";
    for (int block_bits = DT_MIN_BLOCK_BITS; block_bits <= 512; block_bits *= 8) {
        Labelled tree = {dt_new(block_bits, true, false), .store = dt_store_new(DT_SIGNED, 8, 4)};
        tree.view = dt_view_of(tree.sequence);
        tree.in_range = dt_summary_new(DT_MATCH_COUNT, 1, block_bits);
        dt_set_cuts(tree.in_range, 0, (uint8_t *)(int64_t[]){INT64_MIN + LOW, INT64_MIN + HIGH},
                    (int64_t[]){8, 8}, 2);
        for (int question = 0; question <= DT_DESCENDING; question++) {
            tree.summaries[question] = dt_summary_new((dt_question)question, 1, block_bits);
            dt_set_term(tree.summaries[question], 0, (uint8_t *)&(int64_t){MARK}, 8, false);
        }
        for (int64_t node = 0; node < NODES; node++)
            dt_edit(tree.sequence, DT_INSERT_RIGHT_CHILD,
                    node ? node - 1 - below(3) % node : DT_ABSENT, DT_ABSENT, DT_ABSENT);
        for (int done = 0; done < EDITS; done++) {
            edit(&tree, (dt_edit_kind)below(DT_REROOT + (below(20) == 0)));
            int64_t node = some_node(&tree);
            if (done % 300 < 250 && below(2)) /* at times they fall too far behind */
                compare(&tree, node, some_node(&tree));
        }
        name = dt_kernel_name(tree.view);
        for (int question = 0; question <= DT_DESCENDING; question++)
            dt_summary_free(tree.summaries[question]);
        dt_summary_free(tree.in_range);
        dt_store_free(tree.store);
        dt_free(tree.sequence);
    }
    printf("%s %016" PRIx64 "\n", name, digest);
    return 0;
}
