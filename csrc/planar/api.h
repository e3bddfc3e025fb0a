/* Planar embeddings as sequences. tour.h explains the encoding. */
#ifndef PLANAR_API_H
#define PLANAR_API_H

#include "sequence/api.h"

/* A side is also the bit that marks its parentheses in `steps`. */
typedef enum { DT_FACES, DT_VERTICES } dt_side;

/* The layers of an embedding are the two sides, and then these. */
enum { DT_STEPS = 2, DT_EDGES, DT_LAYERS };

enum { DT_DART_BITS = 35 };

typedef struct {
    dt_view *steps, *trees[2]; /* by side */
    dt_view *edges;            /* empty if the edges have no ids */
    dt_side side;              /* what queries take for vertices: DT_FACES asks the dual */
    int64_t stamp;             /* a dart is its position in the tour, below this stamp */
} dt_tour;

typedef enum {
    DT_VERTEX_DEGREE, /* (vertex) */
    DT_FIRST_DART,
    DT_COMPONENT,
    DT_FACE_SIZE, /* (face) */
    DT_HAS_EDGE,  /* (vertex, vertex) */
    DT_FACE_LEFT,
    DT_IS_BRIDGE,
    DT_EDGE_ID,
    DT_NEXT_DART, /* (dart) */
    DT_PREV_DART,
    DT_MATE,
    DT_DART_VERTEX,
    DT_DART_FACE,
    DT_DART_EDGE,
    DT_EDGE_DART /* (edge) */
} dt_tour_query_kind;

typedef enum {
    DT_NEIGHBORS, /* (vertex) */
    DT_FACES_AROUND,
    DT_DFS,
    DT_BFS,
    DT_DARTS,         /* (vertex, vertex) */
    DT_FACE_VERTICES, /* (face) */
    DT_FACE_NEIGHBORS
} dt_tour_list_kind;

/* As dt_query and dt_query_many. `second` is never NULL. This and the lists may pause. */
int64_t dt_tour_query(const dt_tour *tour, dt_tour_query_kind kind, int64_t first, int64_t second);
int dt_tour_query_many(const dt_tour *tour, dt_tour_query_kind kind, const int64_t *first,
                       const int64_t *second, int64_t count, int threads, int64_t *results,
                       int64_t *failed);
/* Appends int64 to `values`, and writes count + 1 offsets into them. -1 gives an empty list. */
int dt_tour_lists(const dt_tour *tour, dt_tour_list_kind kind, const int64_t *first,
                  const int64_t *second, int64_t count, int threads, int64_t *offsets,
                  dt_buffer *values, int64_t *failed);
/* The same for one item. Returns the length. A list that fits `items` lies there, else in `all`. */
typedef struct {
    int64_t items[32];
    dt_buffer all;
} dt_one_list;
int64_t dt_tour_list(const dt_tour *tour, dt_tour_list_kind kind, int64_t first, int64_t second,
                     dt_one_list *list);

/* Whether balanced sequences go together; *fault is NULL or says why not. */
int dt_tour_check(const dt_tour *tour, const char **fault);

typedef enum {
    DT_ADD_VERTEX,  /* () */
    DT_ADD_EDGE,    /* (vertex, vertex, face or DT_ABSENT) */
    DT_REMOVE_EDGE, /* (vertex, vertex) */
    DT_SPLIT_EDGE,
    DT_CONTRACT_EDGE,
    DT_FLIP_EDGE,
    DT_REMOVE_VERTEX,  /* (vertex) */
    DT_SPLIT_VERTEX,   /* (vertex, vertex, vertex) */
    DT_SPLIT_FACE,     /* (face) */
    DT_ADD_EDGE_AT,    /* (dart, dart, flags or DT_ABSENT) */
    DT_REMOVE_EDGE_AT, /* (dart) */
    DT_SPLIT_EDGE_AT,
    DT_CONTRACT_EDGE_AT,
    DT_FLIP_EDGE_AT
} dt_tour_edit_kind;

/* The flags of DT_ADD_EDGE_AT. An isolated vertex is given by its id, in place of a dart. */
enum { DT_FIRST_IS_ISOLATED = 1, DT_SECOND_IS_ISOLATED = 2, DT_SECOND_FACE_STAYS = 4 };

/* What edits did to ids, as int64. It starts zeroed, and is freed whatever the outcome. */
typedef struct {
    dt_buffer lost[DT_LAYERS];
    dt_buffer halves;  /* pairs: an edge that was split, and the new one that goes on from it */
    dt_buffer sources; /* for each new face in turn, the old one it came from, or DT_NONE */
    dt_buffer flows;   /* pairs, in order: a face, and one that took over some or all of its area */
} dt_tour_changes;
void dt_tour_changes_free(dt_tour_changes *changes);

/* As dt_begin_scope and dt_end_scope, for all the sequences. */
typedef struct {
    dt_scope layers[DT_LAYERS];
    int count;
} dt_tour_scope;
int dt_begin_tour_scope(const dt_tour *tour, dt_tour_scope *scope);
void dt_end_tour_scope(const dt_tour *tour, const dt_tour_scope *scope, int64_t result);

/* In order, all or nothing. The tour's views must be those of editable sequences. `arguments`
 * holds three for each item, and `results` gets two: a new vertex, or a flipped edge's ends.
 * It may pause, and then goes on with the same `changes`. */
int dt_tour_edit(const dt_tour *tour, dt_tour_edit_kind kind, const int64_t *arguments,
                 int64_t count, int64_t *results, dt_tour_changes *changes, int64_t *failed);

/* ---- Planar embeddings to and from plain arrays --------------------------------------------- */

enum { DT_MOST_DARTS = 2147483647 }; /* darts count 4 more a component */

/* Vertex v owns the darts from offsets[v] to offsets[v + 1], counter-clockwise. The offsets must
 * rise from 0 to dart_count; the mates may be anything. */
typedef struct {
    uint32_t vertex_count, dart_count;
    uint32_t *offsets, *mate;
    int32_t *left; /* a label for the face left of each dart, DT_NONE or more; may be NULL */
} dt_graph;

typedef enum {
    DT_SPAN_DFS,
    DT_SPAN_BFS,
    DT_SPAN_DUAL_BFS,
    DT_SPAN_LIMITED_DFS,
    DT_SPAN_ALTERNATING,
    DT_SPAN_DEGREE
} dt_strategy;

/* Sets a byte for each dart of a spanning forest, and lists each component's lowest vertex as its
 * root. Returns how many there are, or DT_BAD_MATE with *failed the dart. */
int64_t dt_span(const dt_graph *graph, dt_strategy strategy, int threads, uint8_t *on_tree,
                uint32_t *roots, int64_t *failed);

/* The bits start zeroed, in whole words. Labels are in preorder: vertices, or those of `left`. */
typedef struct {
    uint64_t *steps, *trees[2];
    int32_t *labels[2];
    uint32_t *dart_steps; /* where each dart of the graph lies; may be NULL */
} dt_tour_arrays;

/* With C roots, there are darts + 4 C steps, and darts / 2 - vertices + 2 C faces.
 * DT_NOT_PLANAR leaves in *failed a dart whose edge crosses another. */
int dt_encode_tour(const dt_graph *graph, const uint8_t *on_tree, const uint32_t *roots,
                   uint32_t root_count, int threads, const dt_tour_arrays *tour, int64_t *failed);
/* The reverse, into arrays of the right sizes. Vertices and faces get their preorder numbers.
 * DT_FACES gives the mirror image of the dual. */
int dt_decode_tour(const dt_tour_arrays *tour, int64_t step_count, dt_side side,
                   const dt_graph *graph);
/* Labels the faces that have darts from 0 up, into `left`, and returns their number. */
int64_t dt_label_faces(const dt_graph *graph);

/* Polygon f lists corners[starts[f]] to corners[starts[f + 1] - 1], all below vertex_count. */
typedef struct {
    uint32_t vertex_count, face_count;
    const uint32_t *starts, *corners;
} dt_mesh;

/* Fills a graph that has room for a dart for each corner and each vertex. Darts with no polygon on
 * their left get DT_NONE. DT_DEGENERATE names a polygon in *failed, and DT_NOT_MANIFOLD a vertex,
 * which may only be one where the winding changes. */
int dt_mesh_to_graph(const dt_mesh *mesh, int threads, dt_graph *graph, int64_t *failed);
/* Rows of `links` say that two items are alike (0) or opposite (1). Gives each item 2 * its group
 * + its sign. Returns DT_NONE, or the first row that contradicts those before it. */
int64_t dt_assign_signs(const int64_t *links, int64_t link_count, int64_t count, int64_t *signs);

/* A point is two doubles, x and y. In the sweep they rise by x and then by y. Each segment is the
 * numbers of its two ends, the lesser first, and they rise by that. It writes the segment that
 * passes next below each point, or DT_NONE. If two meet other than at an end of both, it writes
 * that point to `clash` and gives DT_NOT_PLANAR. */
int dt_sweep(const double *xy, int64_t point_count, const int64_t *ends, int64_t count,
             int64_t *below, double *clash);
/* Appends int64 pairs of a segment and a point that is within its reach, or nearly. Points that
 * lie close should stand close. It starts at the segment *done, counts there, and may pause. */
int dt_near_points(const double *xy, int64_t point_count, const double *starts, const double *ends,
                   const double *reaches, int64_t count, dt_buffer *pairs, int64_t *done);

#endif
