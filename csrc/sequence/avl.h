/* The AVL tree over the blocks, and the list through them.
 *
 *              (inner)                  Each node summarizes the bits below it.
 *             /       \
 *        (inner)       \                Block h is leaf 2h of the pool; inner nodes take the odd
 *        /     \        \               places, so a pool with room for its leaves has room for
 *     [leaf]<->[leaf]<->[leaf]          the inner nodes too, and no split or join can fail.
 */
#ifndef AVL_H
#define AVL_H

#include "sequence/view.h"

typedef uint32_t Link; /* a place in the pool; 0 is none */

typedef struct {
    int64_t length, excess, min, max, minima;
    int64_t leaves;   /* "()" pairs wholly inside */
    Link left, right; /* in a leaf: the previous and next leaves */
    Link parent;
    uint8_t height; /* 0 in a leaf */
    bool starts_closing, ends_opening;
} Node;

typedef struct {
    Link first;
    uint32_t used;
} FreePlaces;

typedef struct {
    Node *nodes; /* aligned to cache lines within `memory` */
    void *memory;
    uint32_t capacity, leaf_count; /* in blocks */
    Link root;
    FreePlaces free_leaves, free_inners;
    /* The block last reached, since an edit comes back to it several times. */
    struct {
        Handle block;
        Prefix before;
    } finger;
    Prefix *prefixes; /* what precedes each block, while many queries meet no edit */
    uint32_t climbs;  /* since the prefixes were last forgotten */
    bool is_listed_for_batch;
    bool is_shared; /* by the threads of a batch */
} Avl;

static inline void avl_forget_prefixes(Avl *avl) {
    if (avl->prefixes)
        memory_release(NULL, avl->prefixes, 0);
    avl->prefixes = NULL, avl->climbs = 0;
}

static inline Link leaf_of(Handle block) { return 2 * block; }
static inline Handle block_of(Link leaf) { return leaf / 2; }
static inline Handle avl_next(const Avl *avl, Handle block) {
    return block_of(avl->nodes[leaf_of(block)].right);
}
static inline Handle avl_previous(const Avl *avl, Handle block) {
    return block_of(avl->nodes[leaf_of(block)].left);
}

/* The leaves that open below an inner node's left child. */
static inline int64_t leaves_on_left(const Node *left, const Node *right) {
    return left->leaves + (left->ends_opening & right->starts_closing);
}

int avl_grow(Avl *avl, size_t *tally, uint32_t capacity);
void avl_free(Avl *avl, size_t *tally);

/* A leaf in no tree, which follows `previous` (or none) in a chain. The pool must have room. */
Handle avl_take_leaf(Avl *avl, Handle previous);
void avl_return_leaf(Avl *avl, Handle block);

void node_describe_block(Node *leaf, const Block *block);
void node_combine(Node *node, const Node *left, const Node *right);
/* Updates a leaf and all above it. */
void avl_refresh(Avl *avl, Handle handle, const Block *block);

/* A detached tree over a chain of `count` described leaves, in linear time. */
Link avl_build(Avl *avl, Handle first, uint32_t count);
/* Detaches the blocks from `first` up to `end` (none: through the last), as a tree. */
Link avl_cut(Avl *avl, Handle first, Handle end);
/* Attaches a detached tree before a block (none: after the last). */
void avl_paste(Avl *avl, Link tree, Handle before);
Handle avl_first(const Avl *avl);

#endif
