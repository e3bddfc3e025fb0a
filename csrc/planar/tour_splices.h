/* Changes to a tour, by gaps. They keep the sequences in step, and need a scope on each.
 * Every gap is stale after one, unless it says otherwise. */
#ifndef TOUR_SPLICES_H
#define TOUR_SPLICES_H

#include "planar/tour.h"
#include "sequence/range_edits.h"

typedef struct {
    const dt_tour *given;
    dt_sequence *steps, *trees[2], *edges; /* the last is NULL if the edges have no ids */
    Tour tour;
} EditableTour;

int add_component(EditableTour *editable, int64_t vertex, int64_t face);
/* Removes the component of the isolated vertex at this node. */
int remove_component(EditableTour *editable, int64_t vertex_node);
int rename_node(EditableTour *editable, dt_side side, int64_t node, int64_t id);

/* Splits a node by a new edge between two of its corners. The part that the tour passes from the
 * first corner to the second takes the id. The mark is of the dart in the first corner. */
int split_node(EditableTour *editable, dt_side side, Gap first, Gap second, int64_t id,
               EdgeMark mark);
/* The reverse, for a dart on that side's tree: the node that owns it stays, and the one across it
 * goes. Returns the id that went. */
int64_t merge_nodes(EditableTour *editable, dt_side side, Gap dart);

/* Puts a dart's edge on one side's tree, by an exchange if need be, and follows the dart. DT_NONE,
 * with nothing changed, for a bridge onto the faces or a loop onto the vertices. */
int bring_onto(EditableTour *editable, dt_side side, Gap *dart);

/* Adds an edge from a corner to one of another component. The second corner's face goes. */
int join_components(EditableTour *editable, Gap first, Gap second, EdgeMark mark);
/* Removes a bridge. The face at the far end of the dart takes the id. */
int cut_bridge(EditableTour *editable, Gap dart, int64_t face);

static inline int64_t component_of(Tour *tour, Gap gap) {
    return root_over(tour, DT_VERTICES, gap);
}

#endif
