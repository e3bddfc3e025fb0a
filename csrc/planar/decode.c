/* Plain arrays from a tour, and their faces. */
#include "kernels/block.h"
#include "planar/api.h"

typedef struct {
    uint32_t node, dart; /* the dart that opened it */
} Open;

/* Counts each vertex's darts into offsets[v + 1]; or, given where they start, places them. */
static void walk(const dt_tour_arrays *tour, int64_t step_count, dt_side own, const dt_graph *graph,
                 Open *stacks[2], bool places) {
    int64_t at[2] = {0, 0}, depths[2] = {0, 0};
    uint32_t opened[2] = {0, 0};
    for (int64_t step = 0; step < step_count; step++) {
        dt_side side = bit_of(tour->steps, step);
        bool opens = bit_of(tour->trees[side], at[side]++), is_dart = depths[side] > !opens;
        uint32_t dart = 0;
        if (is_dart)
            dart = graph->offsets[stacks[own][depths[own] - 1].node + 1]++;
        if (is_dart && places && tour->dart_steps)
            tour->dart_steps[dart] = (uint32_t)step;
        if (is_dart && places) /* the face on its right, for now */
            graph->left[dart] = (int32_t)stacks[!own][depths[!own] - 1].node;
        if (opens) {
            stacks[side][depths[side]++] = (Open){opened[side]++, dart};
            continue;
        }
        uint32_t mate = stacks[side][--depths[side]].dart;
        if (is_dart && places) {
            int32_t right = graph->left[dart];
            graph->mate[dart] = mate, graph->mate[mate] = dart;
            graph->left[dart] = graph->left[mate], graph->left[mate] = right;
        }
    }
}

int dt_decode_tour(const dt_tour_arrays *tour, int64_t step_count, dt_side side,
                   const dt_graph *graph) {
    Open *memory = memory_allocate(NULL, sizeof(Open) * (size_t)(step_count / 2));
    if (!memory)
        return DT_NO_MEMORY;
    Open *stacks[2];
    stacks[side] = memory, stacks[!side] = memory + graph->vertex_count;
    memset(graph->offsets, 0, 4 * ((size_t)graph->vertex_count + 1));
    walk(tour, step_count, side, graph, stacks, false);
    for (uint32_t vertex = 0, start = 0; vertex < graph->vertex_count; vertex++) {
        uint32_t degree = graph->offsets[vertex + 1];
        graph->offsets[vertex + 1] = start;
        start += degree;
    }
    walk(tour, step_count, side, graph, stacks, true);
    memory_release(NULL, memory, 0);
    return DT_OK;
}

int64_t dt_label_faces(const dt_graph *graph) {
    uint32_t *previous = memory_allocate(NULL, 4 * (size_t)graph->dart_count);
    if (!previous)
        return DT_NO_MEMORY;
    for (const uint32_t *at = graph->offsets; at < graph->offsets + graph->vertex_count; at++)
        for (uint32_t dart = at[0]; dart < at[1]; dart++)
            previous[dart] = (dart == at[0] ? at[1] : dart) - 1, graph->left[dart] = DT_NONE;
    int32_t count = 0;
    for (uint32_t first = 0; first < graph->dart_count; first++) {
        bool is_new = graph->left[first] == DT_NONE;
        for (uint32_t dart = first; graph->left[dart] == DT_NONE;
             dart = previous[graph->mate[dart]])
            graph->left[dart] = count;
        count += is_new;
    }
    memory_release(NULL, previous, 0);
    return count;
}
