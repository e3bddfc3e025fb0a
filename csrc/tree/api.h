/* A sequence read as balanced parentheses: its queries and edits, and trees in plain arrays. */
#ifndef TREE_API_H
#define TREE_API_H

#include "sequence/api.h"

/* ---- Queries ------------------------------------------------------------------------------ */

/* A node is an id, or a preorder number in a sequence without ids. Node queries, and those on
 * parentheses, need a balanced sequence. */
typedef enum {
    /* (node) */
    DT_CONTAINS,
    DT_POSITION,
    DT_EXTENT, /* its position, above its subtree's size or 0 if that needs more bits */
    DT_PARENT,
    DT_FIRST_CHILD,
    DT_LAST_CHILD,
    DT_NEXT_SIBLING,
    DT_PREV_SIBLING,
    DT_LEFTMOST_LEAF,
    DT_RIGHTMOST_LEAF,
    DT_DEEPEST,
    DT_LEVEL_NEXT,
    DT_LEVEL_PREV,
    DT_DEPTH,
    DT_HEIGHT,
    DT_DEGREE,
    DT_CHILD_RANK,
    DT_SUBTREE_SIZE,
    DT_LEAF_COUNT,
    DT_IS_LEAF,
    DT_PREORDER,
    DT_POSTORDER,
    DT_LEAF_RANK,
    /* (node, number) */
    DT_CHILD,
    DT_ANCESTOR,
    /* (node, node) */
    DT_LCA,
    DT_DISTANCE,
    DT_IS_ANCESTOR,
    /* (rank) */
    DT_AT_PREORDER,
    DT_AT_POSTORDER,
    DT_AT_LEAF,
    DT_SELECT1,
    DT_SELECT0,
    /* (position), or (position, position or number) */
    DT_BIT,
    DT_RANK1,
    DT_RANK0,
    DT_EXCESS,
    DT_FIND_CLOSE,
    DT_FIND_OPEN,
    DT_ENCLOSE,
    DT_PAIR_LCA,
    DT_FORWARD_SEARCH,
    DT_BACKWARD_SEARCH,
    DT_RANGE_MIN,
    DT_RANGE_MAX,
    DT_QUERY_COUNT
} dt_query_kind;

enum { DT_EXTENT_BITS = 24 }; /* for the size */

int64_t dt_query(dt_view *view, dt_query_kind kind, int64_t first, int64_t second);
/* `second` is NULL for a query of one argument. A node, rank or position of -1 gives DT_NONE.
 * On failure *failed is the first item at fault. It uses up to `threads`, and may pause. */
int dt_query_many(dt_view *view, dt_query_kind kind, const int64_t *first, const int64_t *second,
                  int64_t count, int threads, int64_t *results, int64_t *failed);

typedef enum {
    DT_CHILDREN,  /* (node, or DT_ABSENT for the top level) */
    DT_SUBTREE,   /* the same; in preorder */
    DT_LEAVES,    /* the same */
    DT_ANCESTORS, /* (node) */
    DT_PATH       /* (node, node) */
} dt_list_kind;

/* Returns how many nodes the list has, and writes them if they fit. */
int64_t dt_list_nodes(dt_view *view, dt_list_kind kind, int64_t first, int64_t second,
                      int64_t *nodes, int64_t capacity);
/* For each node in turn, writes steps[i] nodes: itself, its parent and so on. */
int dt_climb(dt_view *view, const int64_t *nodes, const int64_t *steps, int64_t count,
             int64_t *visited);
/* The first position where more have closed than opened, else the length if some stay open,
 * else DT_NONE. */
int64_t dt_find_imbalance(dt_view *view);

/* ---- Edits -------------------------------------------------------------------------------- */

typedef enum {
    DT_INSERT_LEFT_CHILD,  /* (parent) */
    DT_INSERT_RIGHT_CHILD, /* (parent) */
    DT_INSERT_CHILD,       /* (parent, index) */
    DT_INSERT_PARENT,      /* (node, last sibling) */
    DT_DELETE,             /* (node) */
    DT_DELETE_SUBTREE,     /* (node) */
    DT_MOVE,               /* (node, parent, index) */
    DT_REROOT,             /* (node) */
    DT_INSERT_PAIR,        /* (from, to) */
    DT_DELETE_PAIR,        /* (position) */
    DT_INSERT_BIT,         /* (position, bit) */
    DT_DELETE_BIT          /* (position) */
} dt_edit_kind;

/* An edit that inserts a node returns it; the others return DT_OK. DT_REROOT may pause. */
int64_t dt_edit(dt_sequence *sequence, dt_edit_kind kind, int64_t first, int64_t second,
                int64_t third);
/* In order, all or nothing. A NULL array stands for DT_ABSENT in every item. It may pause. */
int dt_edit_many(dt_sequence *sequence, dt_edit_kind kind, const int64_t *first,
                 const int64_t *second, const int64_t *third, int64_t count, int64_t *results,
                 int64_t *failed);
/* Where a new child of `parent` with this index (DT_ABSENT: the last) would open. */
int64_t dt_child_position(dt_view *view, int64_t parent, int64_t index);

/* ---- Linear passes over plain arrays ------------------------------------------------------- */

/* From parent indexes in [-1, count) to 2 * count parentheses (`bits` starts zeroed) and the
 * indexes in preorder. Returns how many nodes hang from a root: fewer than all means a cycle. */
int64_t dt_parents_to_parens(const int64_t *parents, int64_t count, uint8_t *bits,
                             int64_t *preorder);
/* From balanced parentheses to each node's parent, as preorder numbers, and optionally the
 * nodes in postorder. */
void dt_parens_to_parents(const uint8_t *bits, int64_t length, int64_t *parents,
                          int64_t *postorder);

typedef enum { DT_SUM, DT_MIN, DT_MAX } dt_fold;
typedef enum { DT_INT64, DT_UINT64, DT_FLOAT64 } dt_number;
/* Folds each value into its parent's, children first; a parent precedes its children.
 * DT_TOO_LARGE if an integer sum overflows. */
int dt_fold_up(const int64_t *parents, int64_t count, dt_fold fold, dt_number type, void *values);
/* Adds each parent's value to its children's, parents first. */
void dt_sum_down(const int64_t *parents, int64_t count, double *values);
/* Fills rows [from, to) of the square of distances between chosen nodes: NaN across roots. A node's
 * weight is that of the edge above it. The earlier rows must be filled. */
int dt_distance_rows(const int64_t *parents, const double *weights, int64_t count,
                     const int64_t *chosen, int64_t chosen_count, int64_t from, int64_t to,
                     double *square);
/* Gives each node whose value is DT_NONE the value of its parent, parents first. */
void dt_inherit(const int64_t *parents, int64_t count, int64_t *values);
/* Adds each value to the sum of its group. Returns whether no sum passed 64 bits on the way. */
bool dt_add_by_group(const int64_t *groups, const int64_t *values, int64_t count, int64_t *sums);
/* Flags the families in which an item's place is less than the last one's. `lasts` and `falls`
 * start as zeros, and have an entry for DT_NONE and then one for each parent. */
void dt_flag_falls(const int64_t *parents, const int64_t *places, int64_t count, int64_t *lasts,
                   bool *falls);
/* Each item's parent is the nearest one before it whose level is less, or DT_NONE. */
void dt_levels_to_parents(const int64_t *levels, int64_t count, int64_t *parents);

#endif
