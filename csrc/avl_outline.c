/* The outline of an editable sequence, read from its AVL tree. */
#include "journal.h"

static const Avl *avl_of(const dt_view *view) { return &((const dt_sequence *)view)->avl; }

static inline int64_t measured(const Node *node, Measure measure) {
    switch (measure) {
    case BITS:
        return node->length;
    case ONES:
        return (node->length + node->excess) >> 1;
    case ZEROS:
        return (node->length - node->excess) >> 1;
    default:
        return node->leaves;
    }
}

static int64_t total(const dt_view *view, Measure measure) {
    const Avl *avl = avl_of(view);
    return measured(&avl->nodes[avl->root], measure);
}

static inline Handle descend(const Avl *avl, Measure measure, int64_t *rank) {
    const Node *nodes = avl->nodes;
    Link link = avl->root;
    int64_t rest = *rank;
    while (link & 1) {
        Link left = nodes[link].left, right = nodes[link].right;
        int64_t on_left = measure == LEAVES ? leaves_on_left(&nodes[left], &nodes[right])
                                            : measured(&nodes[left], measure);
        /* Masks, as the branch could not be predicted. */
        int64_t goes_right = -(int64_t)(rest >= on_left);
        rest -= on_left & goes_right;
        link = left ^ ((left ^ right) & (Link)goes_right);
    }
    *rank = rest;
    return block_of(link);
}

static Handle find(const dt_view *view, Measure measure, int64_t *rank) {
    if (measure == BITS)
        return descend(avl_of(view), BITS, rank);
    if (measure == ONES)
        return descend(avl_of(view), ONES, rank);
    return descend(avl_of(view), measure, rank);
}

static Prefix before(const dt_view *view, Handle block) {
    const Node *nodes = avl_of(view)->nodes;
    Prefix prefix = {0, 0};
    for (Link link = leaf_of(block), parent; (parent = nodes[link].parent); link = parent) {
        int64_t is_right = -(int64_t)(nodes[parent].right == link);
        prefix.length += (nodes[parent].length - nodes[link].length) & is_right;
        prefix.excess += (nodes[parent].excess - nodes[link].excess) & is_right;
    }
    return prefix;
}

static int64_t leaves_before(const dt_view *view, Handle block) {
    const Node *nodes = avl_of(view)->nodes;
    int64_t leaves = 0;
    for (Link link = leaf_of(block), parent; (parent = nodes[link].parent); link = parent)
        leaves += nodes[parent].right == link ? nodes[parent].leaves - nodes[link].leaves : 0;
    return leaves;
}

static Handle next(const dt_view *view, Handle block) { return avl_next(avl_of(view), block); }

static Handle previous(const dt_view *view, Handle block) {
    return avl_previous(avl_of(view), block);
}

/* Passes over a node, unless the search stops inside it. */
static bool pass_forward(const Node *node, int64_t *delta, int64_t *returns) {
    if (!returns) {
        if (node->min <= *delta && *delta <= node->max)
            return false;
    } else if (node->min <= *delta) {
        if (node->min < *delta || node->minima >= *returns)
            return false;
        *returns -= node->minima;
    }
    *delta -= node->excess;
    return true;
}

static Handle next_stop(const dt_view *view, Handle block, int64_t *delta, int64_t *returns) {
    const Node *nodes = avl_of(view)->nodes;
    for (Link link = leaf_of(block), parent; (parent = nodes[link].parent); link = parent) {
        Link stop = nodes[parent].right;
        if (stop == link || pass_forward(&nodes[stop], delta, returns))
            continue;
        while (stop & 1)
            stop = pass_forward(&nodes[nodes[stop].left], delta, returns) ? nodes[stop].right
                                                                          : nodes[stop].left;
        return block_of(stop);
    }
    return 0;
}

static bool pass_backward(const Node *node, int64_t *delta) {
    int64_t from_start = *delta + node->excess;
    if (node->min <= from_start && from_start <= node->max)
        return false;
    *delta = from_start;
    return true;
}

static Handle previous_stop(const dt_view *view, Handle block, int64_t *delta) {
    const Node *nodes = avl_of(view)->nodes;
    for (Link link = leaf_of(block), parent; (parent = nodes[link].parent); link = parent) {
        Link stop = nodes[parent].left;
        if (stop == link || pass_backward(&nodes[stop], delta))
            continue;
        while (stop & 1)
            stop = pass_backward(&nodes[nodes[stop].right], delta) ? nodes[stop].left
                                                                   : nodes[stop].right;
        return block_of(stop);
    }
    return 0;
}

static Extremes followed_by(Extremes first, Extremes second) {
    return (Extremes){first.excess + second.excess, lesser(first.min, first.excess + second.min),
                      greater(first.max, first.excess + second.max)};
}

static Extremes extremes_of(const Node *node) {
    return (Extremes){node->excess, node->min, node->max};
}

static Extremes between(const dt_view *view, Handle first, Handle second) {
    const Node *nodes = avl_of(view)->nodes;
    Extremes head = {0, FAR, -FAR}, tail = head;
    Link left = leaf_of(first), right = leaf_of(second);
    /* The side with the lower parent climbs, so neither passes the node where they meet. */
    while (nodes[left].parent != nodes[right].parent) {
        const Node *over_left = &nodes[nodes[left].parent];
        const Node *over_right = &nodes[nodes[right].parent];
        if (over_left->height <= over_right->height) {
            if (over_left->left == left)
                head = followed_by(head, extremes_of(&nodes[over_left->right]));
            left = nodes[left].parent;
        } else {
            if (over_right->right == right)
                tail = followed_by(extremes_of(&nodes[over_right->left]), tail);
            right = nodes[right].parent;
        }
    }
    return followed_by(head, tail);
}

static int settle(dt_view *view) { return journal_settle((dt_sequence *)view); }

const Outline avl_outline = {
    .total = total,
    .find = find,
    .before = before,
    .leaves_before = leaves_before,
    .next = next,
    .previous = previous,
    .next_stop = next_stop,
    .previous_stop = previous_stop,
    .between = between,
    .settle = settle,
};
