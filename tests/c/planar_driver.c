/* As tree_driver.c, for embeddings. It builds a mesh on several threads, edits it at random, and
 * requires threads that share a frozen copy to get the answers that the editable one gives. */
#include <pthread.h>
#include <string.h>

#include "driver.h"

enum { SIDE = 24, VERTICES = SIDE * SIDE, TRIANGLES = 2 * (SIDE - 1) * (SIDE - 1) };
enum {
    ROOM = 3 * TRIANGLES + VERTICES,
    THREADS = 3,
    STEPS = DT_STEPS,
    BATCH = 60,
    SHARED_BATCH = 6200
};

static void build(dt_sequence *const layers[DT_LAYERS], dt_strategy strategy) {
    static uint32_t starts[TRIANGLES + 1], corners[3 * TRIANGLES], roots[VERTICES];
    static uint32_t offsets[VERTICES + 1], mate[ROOM], steps[ROOM];
    static int32_t left[ROOM], labels[2][ROOM];
    static uint8_t on_tree[ROOM];
    for (uint32_t face = 0; face < TRIANGLES; face++) {
        uint32_t low = face / 2 + face / 2 / (SIDE - 1), high = low + SIDE + 1;
        uint32_t both[2][3] = {{low, low + 1, high}, {low, high, high - 1}};
        memcpy(corners + 3 * face, both[face % 2], sizeof *both);
        starts[face + 1] = 3 * face + 3;
    }
    dt_mesh mesh = {VERTICES, TRIANGLES, starts, corners};
    dt_graph graph = {0, 0, offsets, mate, left};
    uint64_t words[DT_LAYERS][ROOM / 64 + 2] = {{0}};
    dt_tour_arrays arrays = {words[STEPS], {words[0], words[1]}, {labels[0], labels[1]}, steps};
    int64_t failed;
    require(dt_mesh_to_graph(&mesh, THREADS, &graph, &failed) == DT_OK, "rotations");
    require(dt_span(&graph, strategy, THREADS, on_tree, roots, &failed) == 1, "span");
    require(dt_encode_tour(&graph, on_tree, roots, 1, THREADS, &arrays, &failed) == DT_OK, "tour");
    int64_t lengths[] = {2 * (TRIANGLES + 1), 2 * VERTICES, graph.dart_count + 4,
                         graph.dart_count + 5};
    for (uint32_t dart = 0; dart < graph.dart_count; dart++)
        words[DT_EDGES][steps[dart] / 64] |= (uint64_t)(dart < mate[dart]) << steps[dart] % 64;
    for (int i = 0; i < (strategy % 2 ? DT_LAYERS : DT_EDGES); i++)
        require(dt_insert_bits(layers[i], 0, (uint8_t *)words[i], lengths[i], NULL) == DT_OK,
                "load");
    require(dt_decode_tour(&arrays, lengths[STEPS], DT_VERTICES, &graph) == DT_OK, "decode");
    require(dt_label_faces(&graph) == TRIANGLES + 1, "faces");
}

static int64_t some_node(dt_view *tree) {
    return dt_query(tree, DT_AT_PREORDER, below(dt_length(tree) / 2), 0);
}

/* Most arguments suit the edit; the rest must be refused cleanly. */
static void edit(const dt_tour *tour) {
    dt_tour_edit_kind kind = (dt_tour_edit_kind)below(DT_FLIP_EDGE_AT + 1);
    int64_t vertex = some_node(tour->trees[DT_VERTICES]), results[2], failed;
    int64_t dart = dt_tour_query(tour, DT_FIRST_DART, vertex, 0);
    int64_t mate = dt_tour_query(tour, DT_MATE, dart, 0);
    int64_t head = dt_tour_query(tour, DT_DART_VERTEX, mate, 0);
    int64_t given[] = {vertex, head, kind == DT_ADD_EDGE ? DT_ABSENT : head};
    if (kind == DT_SPLIT_FACE || (kind == DT_ADD_EDGE && below(2)))
        given[kind == DT_ADD_EDGE] = some_node(tour->trees[kind == DT_ADD_EDGE]);
    if (kind >= DT_ADD_EDGE_AT)
        given[0] = dart, given[1] = dt_tour_query(tour, DT_PREV_DART, mate, 0);
    dt_tour_changes changes = {0};
    digest = digest * 31 + (uint64_t)dt_tour_edit(tour, kind, given, 1, results, &changes, &failed);
    dt_tour_changes_free(&changes);
}

typedef struct {
    dt_tour tour;
    int64_t nodes[2][BATCH]; /* by side */
    uint64_t digest;
} Asker;

static void *ask(void *given) {
    Asker *asker = given;
    const dt_tour *tour = &asker->tour;
    const int64_t *vertices = asker->nodes[tour->side], *faces = asker->nodes[!tour->side];
    int64_t darts[BATCH], results[BATCH + 1], failed;
    dt_buffer values = {0};
    require(!dt_tour_query_many(tour, DT_FIRST_DART, vertices, vertices, BATCH, 1, darts, &failed),
            "darts");
    for (int kind = 0; kind <= DT_EDGE_DART; kind++) {
        const int64_t *items = kind >= DT_NEXT_DART && kind != DT_EDGE_DART ? darts
                               : kind == DT_FACE_SIZE                       ? faces
                                                                            : vertices;
        for (int i = 0; i < BATCH; i++)
            asker->digest =
                asker->digest * 31 + (uint64_t)dt_tour_query(tour, kind, items[i], *vertices);
    }
    for (int kind = 0; kind <= DT_FACE_NEIGHBORS; kind++) {
        const int64_t *items = kind >= DT_FACE_VERTICES ? faces : vertices;
        int count = kind == DT_DFS || kind == DT_BFS ? 1 : BATCH;
        require(!dt_tour_lists(tour, kind, items, items, count, 1, results, &values, &failed),
                "lists");
    }
    for (size_t i = 0; i < values.size; i++)
        asker->digest = asker->digest * 31 + values.data[i];
    dt_buffer_free(&values);
    return NULL;
}

static void share(const dt_tour *tour) {
    static int64_t vertices[SHARED_BATCH], degrees[SHARED_BATCH], offsets[SHARED_BATCH + 1];
    int64_t failed;
    dt_buffer values[2] = {{0}};
    for (int i = 0; i < SHARED_BATCH; i++)
        vertices[i] = some_node(tour->trees[DT_VERTICES]);
    require(!dt_tour_query_many(tour, DT_VERTEX_DEGREE, vertices, vertices, SHARED_BATCH, THREADS,
                                degrees, &failed),
            "shared queries");
    for (int i = 0; i < 2; i++)
        require(!dt_tour_lists(tour, DT_NEIGHBORS, vertices, vertices, SHARED_BATCH,
                               i ? THREADS : 1, offsets, &values[i], &failed),
                "shared lists");
    for (int i = 0; i < SHARED_BATCH; i++)
        require(offsets[i + 1] - offsets[i] == degrees[i], "degrees agree");
    require(memcmp(values[0].data, values[1].data, values[0].size) == 0, "threads agree");
    dt_buffer_free(&values[0]);
    dt_buffer_free(&values[1]);
}

static void verify(dt_sequence *const layers[DT_LAYERS], const dt_tour *tour, dt_side side,
                   int block_bits) {
    dt_buffer flats[DT_LAYERS] = {{0}};
    dt_static *frozen[DT_LAYERS];
    const char *fault;
    for (int i = 0; i < DT_LAYERS; i++) {
        require(dt_check(layers[i], true, &fault) == DT_OK && !fault, "a layer");
        require(dt_freeze(dt_view_of(layers[i]), block_bits, &flats[i]) == DT_OK, "freeze");
        require(dt_static_open(flats[i].data, flats[i].size, side, &frozen[i]) == DT_OK, "open");
    }
    require(dt_tour_check(tour, &fault) == DT_OK && !fault, "the tour");
    Asker expected = {.tour = *tour}, askers[THREADS];
    expected.tour.side = side;
    for (int i = 0; i < 2 * BATCH; i++)
        expected.nodes[i % 2][i / 2] = some_node(tour->trees[i % 2]);
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) {
        askers[i] = expected;
        askers[i].tour.steps = dt_static_view(frozen[STEPS]);
        askers[i].tour.edges = dt_static_view(frozen[DT_EDGES]);
        for (int layer = 0; layer < 2; layer++)
            askers[i].tour.trees[layer] = dt_static_view(frozen[layer]);
        require(!pthread_create(&threads[i], NULL, ask, &askers[i]), "a thread");
    }
    ask(&expected);
    digest = digest * 31 + expected.digest;
    for (int i = 0; i < THREADS; i++)
        require(!pthread_join(threads[i], NULL) && askers[i].digest == expected.digest,
                "agreement");
    for (int i = 0; i < DT_LAYERS; i++) {
        dt_static_free(frozen[i]);
        dt_buffer_free(&flats[i]);
    }
}

int main(void) {
    static const int sizes[] = {DT_MIN_BLOCK_BITS, 300, DT_MAX_BLOCK_BITS};
    const char *name = "";
    for (int strategy = 0; strategy <= DT_SPAN_DEGREE; strategy++) {
        int block_bits = sizes[strategy % 3];
        dt_sequence *layers[DT_LAYERS];
        for (int i = 0; i < DT_LAYERS; i++)
            layers[i] = dt_new(block_bits, i != STEPS, false);
        build(layers, (dt_strategy)strategy);
        dt_tour tour = {dt_view_of(layers[STEPS]),
                        {dt_view_of(layers[0]), dt_view_of(layers[1])},
                        dt_view_of(layers[DT_EDGES]),
                        DT_VERTICES,
                        1};
        for (int round = 0; round < 6; round++) {
            verify(layers, &tour, round % 2, block_bits);
            for (int i = 0; i < 300; i++)
                edit(&tour);
        }
        share(&tour);
        name = dt_kernel_name(tour.steps);
        for (int i = 0; i < DT_LAYERS; i++)
            dt_free(layers[i]);
    }
    printf("%s %016" PRIx64 "\n", name, digest);
    return 0;
}
