/* The outline of an editable sequence, read from its AVL tree. */
#include "sequence/journal.h"

enum { CACHED_LEVELS = 7 };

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

/* The finger is a cache, which queries may move unless several threads run them. */
static Handle remember(const Avl *avl, Handle block, Prefix before) {
    if (avl->is_shared)
        return block;
    ((Avl *)avl)->finger.block = block;
    ((Avl *)avl)->finger.before = before;
    return block;
}

/* Goes down a level, and returns all ones if it went right. The branch could not be predicted. */
static inline int64_t step_down(const Node *nodes, Measure measure, Link *link, int64_t *rank) {
    Link left = nodes[*link].left, right = nodes[*link].right;
    int64_t on_left = measure == LEAVES ? leaves_on_left(&nodes[left], &nodes[right])
                                        : measured(&nodes[left], measure);
    int64_t goes_right = -(int64_t)(*rank >= on_left);
    *rank -= on_left & goes_right;
    *link = left ^ ((left ^ right) & (Link)goes_right);
    return goes_right;
}

static inline Handle descend(const Avl *avl, Measure measure, int64_t *rank) {
    Link link = avl->root;
    Prefix before = {0, 0};
    int64_t rest = *rank;
    while (link & 1) {
        const Node *left = &avl->nodes[avl->nodes[link].left];
        int64_t went_right = step_down(avl->nodes, measure, &link, &rest);
        before.length += left->length & went_right;
        before.excess += left->excess & went_right;
    }
    *rank = rest;
    return remember(avl, block_of(link), before);
}

static Handle find(const dt_view *view, Measure measure, int64_t *rank) {
    const Avl *avl = avl_of(view);
    if (measure != BITS && measure != ONES)
        return descend(avl, measure, rank);
    Prefix before = avl->finger.before;
    int64_t offset =
        *rank - (measure == BITS ? before.length : (before.length + before.excess) / 2);
    if (!avl->finger.block || offset < 0 ||
        offset >= measured(&avl->nodes[leaf_of(avl->finger.block)], measure))
        return measure == BITS ? descend(avl, BITS, rank) : descend(avl, ONES, rank);
    *rank = offset;
    return avl->finger.block;
}

static inline void descend_together(const Avl *avl, Measure measure, int64_t *ranks, Link *links,
                                    int count) {
    for (int level = avl->nodes[avl->root].height; level > 0; level--)
        for (int i = 0; i < count; i++)
            if (links[i] & 1)
                step_down(avl->nodes, measure, &links[i], &ranks[i]);
}

static void find_strip(const dt_view *view, Measure measure, int64_t *ranks, Handle *blocks,
                       int count) {
    const Avl *avl = avl_of(view);
    for (int i = 0; i < count; i++)
        blocks[i] = avl->root;
    if (measure == ONES)
        descend_together(avl, ONES, ranks, blocks, count);
    else
        descend_together(avl, BITS, ranks, blocks, count);
    for (int i = 0; i < count; i++)
        blocks[i] = block_of(blocks[i]);
}

/* The upper levels are in the cache anyway. Place 0 is its own parent, so a climb may pass the
 * root. */
static void warm_strip(const dt_view *view, const Slot *slots, int count, bool with_siblings) {
    const Node *nodes = avl_of(view)->nodes;
    Link links[STRIP];
    if (avl_of(view)->prefixes && !with_siblings) {
        for (int i = 0; i < count; i++)
            prefetch(&avl_of(view)->prefixes[slots[i].block]);
        return;
    }
    for (int i = 0; i < count; i++)
        links[i] = leaf_of(slots[i].block);
    for (int level = nodes[avl_of(view)->root].height; level > CACHED_LEVELS; level--) {
        for (int i = 0; i < count; i++) {
            const Node *node = &nodes[links[i]];
            if (with_siblings && node->height > 0) {
                prefetch(&nodes[node->left]);
                prefetch(&nodes[node->right]);
            }
            prefetch(&nodes[links[i] = node->parent]);
        }
    }
}

/* Single queries list the prefixes once they have climbed more often than there are blocks, with no
 * edit between. On a larger tree, that one call would take over a millisecond. */
enum { LEAST_CLIMBS = 64, MOST_LISTED = 1 << 14 };

static void list_prefixes(Avl *avl) {
    avl->prefixes = memory_allocate(NULL, sizeof(Prefix) * avl->capacity);
    Prefix prefix = {0, 0};
    for (Handle block = avl->prefixes ? avl_first(avl) : 0; block; block = avl_next(avl, block)) {
        avl->prefixes[block] = prefix;
        prefix.length += avl->nodes[leaf_of(block)].length;
        prefix.excess += avl->nodes[leaf_of(block)].excess;
    }
}

static Prefix before(const dt_view *view, Handle block) {
    const Avl *avl = avl_of(view);
    if (avl->prefixes)
        return avl->prefixes[block];
    if (block == avl->finger.block)
        return avl->finger.before;
    if (!avl->is_shared && avl->leaf_count <= MOST_LISTED &&
        ++((Avl *)avl)->climbs == LEAST_CLIMBS + avl->leaf_count)
        list_prefixes((Avl *)avl);
    const Node *nodes = avl->nodes;
    Prefix prefix = {0, 0};
    for (Link link = leaf_of(block), parent; (parent = nodes[link].parent); link = parent) {
        int64_t is_right = -(int64_t)(nodes[parent].right == link);
        prefix.length += (nodes[parent].length - nodes[link].length) & is_right;
        prefix.excess += (nodes[parent].excess - nodes[link].excess) & is_right;
    }
    remember(avl, block, prefix);
    return prefix;
}

static void before_strip(const dt_view *view, const Slot *slots, int count, Prefix *prefixes) {
    const Prefix *known = avl_of(view)->prefixes;
    if (!known)
        warm_strip(view, slots, count, false);
    for (int i = 0; i < count; i++)
        prefixes[i] = known ? known[slots[i].block] : before(view, slots[i].block);
}

/* A batch with more queries than there are blocks saves more climbs than listing them costs. */
static void prepare_for_batch(dt_view *view, int64_t count, bool is_shared) {
    Avl *avl = &((dt_sequence *)view)->avl;
    avl->is_shared = is_shared;
    if (avl->is_listed_for_batch)
        avl_forget_prefixes(avl);
    avl->is_listed_for_batch = count >= avl->leaf_count && !avl->prefixes;
    if (avl->is_listed_for_batch)
        list_prefixes(avl);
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

static int finish_rollback(dt_view *view) { return journal_finish_rollback((dt_sequence *)view); }

const Outline avl_outline = {
    .total = total,
    .find = find,
    .find_strip = find_strip,
    .warm_strip = warm_strip,
    .begin_batch = prepare_for_batch,
    .before = before,
    .before_strip = before_strip,
    .leaves_before = leaves_before,
    .next = next,
    .previous = previous,
    .next_stop = next_stop,
    .previous_stop = previous_stop,
    .between = between,
    .finish_rollback = finish_rollback,
};
