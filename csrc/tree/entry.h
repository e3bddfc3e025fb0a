/* What the *.each.c files of this folder offer. The view must be ready. */
#ifndef TREE_ENTRY_H
#define TREE_ENTRY_H

#include "base/parallel.h"
#include "tree/api.h"
#include "tree/block_minima.h"

/* The arguments of dt_query_many. */
typedef struct {
    const dt_view *view;
    dt_query_kind kind;
    const int64_t *first, *second;
    int64_t *results;
    BlockMinima minima;
} Batch;

static inline bool takes_node(dt_query_kind kind) { return kind <= DT_IS_ANCESTOR; }
static inline bool takes_two_nodes(dt_query_kind kind) {
    return kind >= DT_LCA && kind <= DT_IS_ANCESTOR;
}

/* Whether it asks what precedes the block of each node or rank. */
static inline bool climbs_outline(dt_query_kind kind) {
    return takes_two_nodes(kind) || kind == DT_POSITION || kind == DT_EXTENT || kind == DT_DEPTH ||
           kind == DT_PREORDER || kind == DT_POSTORDER || kind == DT_LEAF_RANK ||
           kind >= DT_SELECT1;
}

static inline int64_t extent_for(int64_t position, int64_t size) {
    return position << DT_EXTENT_BITS | (size >> DT_EXTENT_BITS ? 0 : size);
}

typedef int64_t TreeQuery(const dt_view *view, dt_query_kind kind, int64_t first, int64_t second);
FOR_EACH_KERNELS(TreeQuery, tree_query);

/* A query on nodes that exist. `other` is the second one, if it takes two. */
typedef int64_t NodeQuery(const dt_view *view, dt_query_kind kind, Place node, Place other,
                          int64_t number);
FOR_EACH_KERNELS(NodeQuery, about_nodes);

/* A query by position, where that is in range. */
typedef int64_t PlaceQuery(const dt_view *view, dt_query_kind kind, Place place, int64_t at,
                           int64_t second);
FOR_EACH_KERNELS(PlaceQuery, about_place);

/* Its context is a Batch. */
FOR_EACH_KERNELS(Task, answer_batch);

#endif
