/* Checks that three balanced sequences make a tour. */
#include "planar/tour.h"

static const char *find_fault(const dt_tour *given) {
    const dt_view *steps = given->steps;
    if (steps->outline->total(steps, ONES) != given->trees[DT_VERTICES]->length ||
        steps->outline->total(steps, ZEROS) != given->trees[DT_FACES]->length)
        return "the tour does not have a step for each parenthesis";
    Tour tour = tour_of(given);
    for (Gap gap = {{0, 0}}; step_of(gap) < steps->length; gap = gap_after(&tour, gap)) {
        if (side_of(&tour, gap) != DT_VERTICES)
            return "a component does not start with its root vertex";
        Gap inside = shifted(gap, DT_VERTICES, 1);
        gap = mate_of(&tour, gap);
        if (side_of(&tour, inside) != DT_FACES ||
            step_of(mate_of(&tour, inside)) + 1 != step_of(gap))
            return "a component's root face does not span it";
    }
    return NULL;
}

int dt_tour_check(const dt_tour *tour, const char **fault) {
    TRY(tour_ready(tour));
    *fault = find_fault(tour);
    return DT_OK;
}
