/* Three more codes for a tree's shape. Each has | its number of nodes | first.
 *
 *   LOUDS   | bits |: the number of roots, and then each degree by level order, as ones and a zero
 *   DFUDS   parentheses: one that opens, and then the same in preorder
 *   binary  parentheses, with a left child as the first child and a right one as the next sibling
 */
#include "kernels/chosen.h"

#include "succinct/ranked.h"

typedef struct {
    dt_tool tool;
    Ranked bits;
} Louds;

/* Every node but the roots must be named before its own degree comes. */
static int open_louds(dt_tool *tool, Opener *opener) {
    Ranked *bits = &((Louds *)tool)->bits;
    TRY(take_ranked(opener, bits, QUICK_SELECT));
    REQUIRE_SOUND(bits->ones == tool->length && bits->length == 2 * tool->length + 1);
    for (int64_t at = 0, excess = 0; at < bits->length - 1; at++)
        REQUIRE_SOUND((excess += 2 * ranked_at(bits, at) - 1) >= 0);
    return DT_OK;
}

/* A node is the one of its rank, and its children follow the zero of that rank. */
static inline int64_t ask_louds(const Louds *louds, dt_request question, Asked asked) {
    const Ranked *bits = &louds->bits;
    int64_t node = asked.first;
    REQUIRE_NODE(node, louds->tool.length);
    if (question == DT_ASK_PARENT || question == DT_ASK_CHILD_RANK) {
        int64_t at = select_bit(bits, 1, node), parent = at - node - 1;
        if (question == DT_ASK_PARENT)
            return parent;
        return parent == DT_NONE ? at : at - select_bit(bits, 0, parent) - 1;
    }
    int64_t start = select_bit(bits, 0, node) + 1, degree = select_bit(bits, 0, node + 1) - start;
    if (question == DT_ASK_DEGREE)
        return degree;
    return is_below(asked.second, degree) ? start - node - 1 + asked.second : DT_NONE;
}

ANSWER_EACH(answer_louds, ask_louds)
const ToolType OWN(louds_tool) = {
    .size = sizeof(Louds), .open = open_louds, .answer = answer_louds};

static int open_dfuds(dt_tool *tool, Opener *opener) {
    (void)opener;
    REQUIRE_SOUND(tool->shape->length - 2 == 2 * tool->length &&
                  ask_shape(tool, DT_FIND_CLOSE, 0, 0) == tool->shape->length - 1);
    return DT_OK;
}

static int64_t ask_dfuds(const dt_tool *tool, dt_request question, Asked asked) {
    REQUIRE_NODE(asked.first, tool->length);
    int64_t start = ask_shape(tool, DT_SELECT0, asked.first, 0) + 1;
    if (question == DT_ASK_SUBTREE_SIZE)
        return (ask_shape(tool, DT_FORWARD_SEARCH, start, -1) - start + 1) / 2;
    if (question == DT_ASK_PARENT || question == DT_ASK_CHILD_RANK) {
        int64_t open = ask_shape(tool, DT_FIND_OPEN, start - 1, 0);
        int64_t parent = ask_shape(tool, DT_RANK0, open, 0) - 1;
        return question == DT_ASK_PARENT ? parent
                                         : ask_shape(tool, DT_SELECT0, parent + 1, 0) - open - 1;
    }
    int64_t end = ask_shape(tool, DT_SELECT0, asked.first + 1, 0);
    if (question == DT_ASK_DEGREE)
        return end - start;
    if (!is_below(asked.second, end - start))
        return DT_NONE;
    return ask_shape(tool, DT_RANK0, ask_shape(tool, DT_FIND_CLOSE, end - 1 - asked.second, 0), 0);
}

ANSWER_EACH(answer_dfuds, ask_dfuds)
const ToolType OWN(dfuds_tool) = {
    .size = sizeof(dt_tool), .has_shape = true, .open = open_dfuds, .answer = answer_dfuds};

static int open_binary(dt_tool *tool, Opener *opener) {
    (void)opener;
    REQUIRE_SOUND(tool->shape->length == 2 * tool->length);
    return DT_OK;
}

static int64_t ask_binary(const dt_tool *tool, dt_request question, Asked asked) {
    int64_t node = asked.first;
    REQUIRE_NODE(node, tool->length);
    if (question == DT_ASK_LEFT || question == DT_ASK_RIGHT)
        return ask_shape(tool, question == DT_ASK_LEFT ? DT_FIRST_CHILD : DT_NEXT_SIBLING, node, 0);
    if (question == DT_ASK_INORDER)
        return ask_shape(tool, DT_POSTORDER, node, 0);
    if (question == DT_ASK_PARENT) {
        int64_t sibling = ask_shape(tool, DT_PREV_SIBLING, node, 0);
        return sibling == DT_NONE ? node - 1 : sibling;
    }
    int64_t open = ask_shape(tool, DT_POSITION, node, 0);
    int64_t end = ask_shape(tool, DT_FORWARD_SEARCH, open, -1);
    return end == DT_NONE ? tool->length - node : (end - open) / 2;
}

ANSWER_EACH(answer_binary, ask_binary)
const ToolType OWN(binary_tree_tool) = {
    .size = sizeof(dt_tool), .has_shape = true, .open = open_binary, .answer = answer_binary};

END_OF_KERNELS
