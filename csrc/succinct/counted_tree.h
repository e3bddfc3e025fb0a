/* A B-tree over small bundles of packed items, for the tools that can be edited.
 *
 * It adds up several measures of each bundle, the first of which is its number of items. A branch
 * holds each measure's total before each child. So to split a child is to add a boundary there, and
 * to join two is to drop one: nothing above them changes. */
#ifndef COUNTED_TREE_H
#define COUNTED_TREE_H

#include "succinct/tool.h"

enum { FAN = 64, MOST_TIERS = 12, MOST_MEASURES = 17 };

typedef struct {
    int32_t count, size; /* of its items, and of their bits */
    int64_t capacity;    /* in words */
    uint64_t words[];
} Bundle;

typedef struct {
    int64_t count;
    void *children[FAN];
    int64_t starts[][FAN + 1]; /* by measure; entry `count` is the total */
} Branch;

typedef struct {
    Branch *root;
    int tiers, measures;
    size_t *tally;
} CountedTree;

/* From the branch over a bundle, up to the root. */
typedef struct {
    Branch *branches[MOST_TIERS];
    int slots[MOST_TIERS];
} Way;

/* One step of the search for the last child that starts at or before a number. */
static inline int narrow_slot(const Branch *branch, int measure, int64_t number, int slot,
                              int half) {
    return slot + (half & -((slot + half < branch->count) &
                            (branch->starts[measure][slot + half] <= number)));
}

static inline int slot_in(const Branch *branch, int measure, int64_t number) {
    int slot = 0;
    for (int half = FAN / 2; half > 0; half /= 2)
        slot = narrow_slot(branch, measure, number, slot, half);
    return slot;
}

static inline Bundle **bundle_of(const Way *way) {
    return (Bundle **)&way->branches[0]->children[way->slots[0]];
}

/* To the last bundle that starts at or before a number. Returns what is left of that. */
static inline int64_t find_way(const CountedTree *tree, int measure, int64_t number, Way *way) {
    Branch *branch = tree->root;
    for (int tier = tree->tiers - 1;; tier--) {
        int slot = way->slots[tier] = slot_in(way->branches[tier] = branch, measure, number);
        number -= branch->starts[measure][slot];
        if (tier == 0)
            return number;
        branch = branch->children[slot];
    }
}

static inline int64_t before_way(const CountedTree *tree, const Way *way, int measure) {
    int64_t total = 0;
    for (int tier = 0; tier < tree->tiers; tier++)
        total += way->branches[tier]->starts[measure][way->slots[tier]];
    return total;
}

static inline int64_t within_bundle(const Way *way, int measure) {
    const int64_t *starts = way->branches[0]->starts[measure] + way->slots[0];
    return starts[1] - starts[0];
}

static inline int64_t total_of(const CountedTree *tree, int measure) {
    return tree->root->starts[measure][tree->root->count];
}

static inline void add_along(const CountedTree *tree, const Way *way, int measure, int64_t change) {
    for (int tier = 0; tier < tree->tiers; tier++) {
        int64_t *starts = way->branches[tier]->starts[measure];
        for (int64_t slot = way->slots[tier] + 1, last = way->branches[tier]->count; slot <= last;
             slot++)
            starts[slot] += change;
    }
}

/* Gives a bundle, which may be NULL, room for just so many words. New ones are zero. Shrinking
 * cannot fail. */
int resize_bundle(const CountedTree *tree, Bundle **bundle, int64_t capacity);

/* With one empty bundle of some words. Whatever the outcome, it must be freed. */
int start_tree(CountedTree *tree, int measures, size_t *tally, int64_t capacity);
void free_tree(CountedTree *tree);
/* Makes sure that `add_bundle` can follow, and keeps the way true. */
int make_room(CountedTree *tree, Way *way);
/* The new bundle follows that of the way, and takes these totals from it. */
void add_bundle(CountedTree *tree, const Way *way, Bundle *bundle, const int64_t *totals);
/* The same for a bundle of new items, where the way leads to the last. */
void append_bundle(CountedTree *tree, const Way *way, Bundle *bundle, const int64_t *totals);

/* Appends the second bundle to the first, unless that would be large or memory is short. */
typedef bool Joiner(const CountedTree *tree, Bundle **first, const Bundle *second);
/* Follows a removal. It may join the bundle with a neighbour, and branches too. The way is then
 * stale.
 */
void join_around(CountedTree *tree, const Way *way, Joiner *join);

/* Adds up a bundle's measures, into zeros. */
typedef void Measurer(const Bundle *bundle, int64_t *totals);
bool has_true_totals(const CountedTree *tree, Measurer *measure);

#endif
