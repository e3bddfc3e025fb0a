/* Balancing the tree over the blocks. Cutting and pasting a range of them is a split and a join. */
#include "sequence/avl.h"

static size_t pool_size(uint32_t capacity) {
    return capacity ? 2 * (size_t)capacity * sizeof(Node) + CACHE_LINE : 0;
}

static void push_free(Avl *avl, FreePlaces *free, Link node) {
    avl->nodes[node].parent = free->first;
    free->first = node;
}

/* Places that were never used are not listed, so that growing touches none of them. */
static Link pop_free(Avl *avl, FreePlaces *free) {
    Link node = free->first;
    if (node)
        free->first = avl->nodes[node].parent;
    else
        node = 2 * ++free->used - (free == &avl->free_inners);
    avl->nodes[node] = (Node){0};
    return node;
}

int avl_grow(Avl *avl, size_t *tally, uint32_t capacity) {
    avl_forget_prefixes(avl);
    size_t old_offset = (uintptr_t)avl->nodes - (uintptr_t)avl->memory;
    char *memory = table_grow(tally, avl->memory, pool_size(avl->capacity), pool_size(capacity));
    if (!memory)
        return DT_NO_MEMORY;
    size_t offset = -(uintptr_t)memory % CACHE_LINE;
    if (offset != old_offset)
        memmove(memory + offset, memory + old_offset, 2 * (size_t)avl->capacity * sizeof(Node));
    avl->memory = memory;
    avl->nodes = (Node *)(memory + offset);
    avl->nodes[0] = (Node){0};
    avl->capacity = capacity;
    return DT_OK;
}

void avl_free(Avl *avl, size_t *tally) {
    avl_forget_prefixes(avl);
    table_release(tally, avl->memory, pool_size(avl->capacity));
    *avl = (Avl){0};
}

static void chain(Avl *avl, Link previous, Link next) {
    if (previous)
        avl->nodes[previous].right = next;
    if (next)
        avl->nodes[next].left = previous;
}

Handle avl_take_leaf(Avl *avl, Handle previous) {
    Link leaf = pop_free(avl, &avl->free_leaves);
    chain(avl, leaf_of(previous), leaf);
    avl->leaf_count++;
    return block_of(leaf);
}

void avl_return_leaf(Avl *avl, Handle block) {
    push_free(avl, &avl->free_leaves, leaf_of(block));
    avl->leaf_count--;
}

void node_describe_block(Node *leaf, const Block *block) {
    bool empty = block->length == 0;
    leaf->length = block->length;
    leaf->excess = block->excess;
    leaf->min = empty ? FAR : block->min;
    leaf->max = empty ? -FAR : block->max;
    leaf->minima = block->minima;
    leaf->leaves = block->leaves;
    leaf->starts_closing = !empty && !block_bit(block, 0);
    leaf->ends_opening = !empty && block_bit(block, block->length - 1);
}

void node_combine(Node *node, const Node *left, const Node *right) {
    int64_t right_min = left->excess + right->min, min = lesser(left->min, right_min);
    node->minima = (left->minima & -(int64_t)(left->min == min)) +
                   (right->minima & -(int64_t)(right_min == min));
    node->min = min;
    node->max = greater(left->max, left->excess + right->max);
    node->length = left->length + right->length;
    node->excess = left->excess + right->excess;
    node->leaves = leaves_on_left(left, right) + right->leaves;
    node->starts_closing = left->starts_closing;
    node->ends_opening = right->ends_opening;
    node->height = (uint8_t)(1 + greater(left->height, right->height));
}

static bool differ_only_in_counts(const Node *a, const Node *b) {
    return a->excess == b->excess && a->min == b->min && a->max == b->max &&
           a->minima == b->minima && a->starts_closing == b->starts_closing &&
           a->ends_opening == b->ends_opening;
}

void avl_refresh(Avl *avl, Handle handle, const Block *block) {
    Node *nodes = avl->nodes, *node = &nodes[leaf_of(handle)], old = *node;
    node_describe_block(node, block);
    avl_forget_prefixes(avl);
    if (avl->finger.block != handle)
        avl->finger.block = 0;
    while (node->parent && !differ_only_in_counts(node, &old)) {
        node = &nodes[node->parent];
        old = *node;
        node_combine(node, &nodes[node->left], &nodes[node->right]);
    }
    /* From here up only the counts change, and no sibling need be read. */
    int64_t length = node->length - old.length, leaves = node->leaves - old.leaves;
    while (node->parent) {
        node = &nodes[node->parent];
        node->length += length;
        node->leaves += leaves;
    }
}

static Link adopt(Avl *avl, Link inner, Link left, Link right) {
    Node *nodes = avl->nodes;
    nodes[inner].left = left;
    nodes[inner].right = right;
    nodes[left].parent = nodes[right].parent = inner;
    node_combine(&nodes[inner], &nodes[left], &nodes[right]);
    return inner;
}

static Link rotate_right(Avl *avl, Link top) {
    Link rising = avl->nodes[top].left;
    adopt(avl, top, avl->nodes[rising].right, avl->nodes[top].right);
    return adopt(avl, rising, avl->nodes[rising].left, top);
}

static Link rotate_left(Avl *avl, Link top) {
    Link rising = avl->nodes[top].right;
    adopt(avl, top, avl->nodes[top].left, avl->nodes[rising].left);
    return adopt(avl, rising, top, avl->nodes[rising].right);
}

static int lean(const Avl *avl, Link inner) {
    const Node *nodes = avl->nodes;
    return nodes[nodes[inner].right].height - nodes[nodes[inner].left].height;
}

/* Adopts two trees whose heights differ by at most 2, and returns the balanced result. */
static Link adopt_balanced(Avl *avl, Link inner, Link left, Link right) {
    int difference = avl->nodes[right].height - avl->nodes[left].height;
    if (difference > 1) {
        right = lean(avl, right) < 0 ? rotate_right(avl, right) : right;
        return rotate_left(avl, adopt(avl, inner, left, right));
    }
    if (difference < -1) {
        left = lean(avl, left) > 0 ? rotate_left(avl, left) : left;
        return rotate_right(avl, adopt(avl, inner, left, right));
    }
    return adopt(avl, inner, left, right);
}

/* Recurses once for each level by which the heights differ. Leaves the list alone. */
static Link join(Avl *avl, Link left, Link right) {
    Node *nodes = avl->nodes;
    Link root;
    if (!left || !right)
        root = left | right;
    else if (nodes[left].height > nodes[right].height + 1)
        root = adopt_balanced(avl, left, nodes[left].left, join(avl, nodes[left].right, right));
    else if (nodes[right].height > nodes[left].height + 1)
        root = adopt_balanced(avl, right, join(avl, left, nodes[right].left), nodes[right].right);
    else
        root = adopt(avl, pop_free(avl, &avl->free_inners), left, right);
    nodes[root].parent = 0;
    return root;
}

static Link end_leaf(const Avl *avl, Link tree, bool last) {
    while (avl->nodes[tree].height > 0)
        tree = last ? avl->nodes[tree].right : avl->nodes[tree].left;
    return tree;
}

static Link concatenate(Avl *avl, Link left, Link right) {
    chain(avl, end_leaf(avl, left, true), end_leaf(avl, right, false));
    return join(avl, left, right);
}

typedef struct {
    Link left, right;
} Halves;

/* Splits a tree, and its list, before one of its leaves (none: after the last). */
static Halves split(Avl *avl, Link tree, Link leaf) {
    avl_forget_prefixes(avl);
    avl->finger.block = 0;
    if (!leaf)
        return (Halves){tree, 0};
    Node *nodes = avl->nodes;
    Halves halves = {0, leaf};
    chain(avl, nodes[leaf].left, 0);
    chain(avl, 0, leaf);
    Link child = leaf, parent = nodes[leaf].parent;
    nodes[leaf].parent = 0;
    while (parent) {
        Node above = nodes[parent];
        push_free(avl, &avl->free_inners, parent);
        if (above.right == child)
            halves.left = join(avl, above.left, halves.left);
        else
            halves.right = join(avl, halves.right, above.right);
        child = parent;
        parent = above.parent;
    }
    return halves;
}

static Link build(Avl *avl, Link *next_leaf, uint32_t count) {
    if (count == 1) {
        Link leaf = *next_leaf;
        *next_leaf = avl->nodes[leaf].right;
        return leaf;
    }
    Link inner = pop_free(avl, &avl->free_inners), left = build(avl, next_leaf, count / 2);
    return adopt(avl, inner, left, build(avl, next_leaf, count - count / 2));
}

Link avl_build(Avl *avl, Handle first, uint32_t count) {
    Link next_leaf = leaf_of(first);
    return build(avl, &next_leaf, count);
}

Link avl_cut(Avl *avl, Handle first, Handle end) {
    Halves outer = split(avl, avl->root, leaf_of(first));
    Halves inner = split(avl, outer.right, leaf_of(end));
    avl->root = concatenate(avl, outer.left, inner.right);
    return inner.left;
}

void avl_paste(Avl *avl, Link tree, Handle before) {
    Halves halves = split(avl, avl->root, leaf_of(before));
    avl->root = concatenate(avl, concatenate(avl, halves.left, tree), halves.right);
}

Handle avl_first(const Avl *avl) { return block_of(end_leaf(avl, avl->root, false)); }
