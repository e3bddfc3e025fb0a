/* Checks that the sequences of an embedding make a tour. */
#include "planar/tour.h"

/* With as many marks as edges, each has one if no mark is on a frame or on another's mate. */
static const char *find_fault_in_marks(Tour *tour, const dt_view *edges, int64_t components) {
    int64_t length = tour->steps.view->length, count = length / 2 - 2 * components;
    if (edges->length != length + 1 || edges->outline->total(edges, ONES) != count)
        return "the edges do not have an id each";
    Finger marks = {.view = edges}, mates = marks;
    for (int64_t rank = 0; rank < count; rank++) {
        int64_t step = finger_select(&marks, true, rank);
        if (step == length || is_frame(tour, gap_at_step(tour, step)) ||
            finger_bit(&mates, step_of(mate_of(tour, gap_at_step(tour, step)))))
            return "an edge's id is not on just one of its darts";
    }
    return NULL;
}

static const char *find_fault(const dt_tour *given) {
    const dt_view *steps = given->steps;
    if (steps->outline->total(steps, ONES) != given->trees[DT_VERTICES]->length ||
        steps->outline->total(steps, ZEROS) != given->trees[DT_FACES]->length)
        return "the tour does not have a step for each parenthesis";
    Tour tour = tour_of(given);
    int64_t components = 0;
    for (Gap gap = {{0, 0}}; step_of(gap) < steps->length; gap = gap_after(&tour, gap)) {
        components++;
        if (side_of(&tour, gap) != DT_VERTICES)
            return "a component does not start with its root vertex";
        Gap inside = shifted(gap, DT_VERTICES, 1);
        gap = mate_of(&tour, gap);
        if (side_of(&tour, inside) != DT_FACES ||
            step_of(mate_of(&tour, inside)) + 1 != step_of(gap))
            return "a component's root face does not span it";
    }
    return given->edges->length ? find_fault_in_marks(&tour, given->edges, components) : NULL;
}

int dt_tour_check(const dt_tour *tour, const char **fault) {
    TRY(tour_ready(tour));
    *fault = find_fault(tour);
    return DT_OK;
}
