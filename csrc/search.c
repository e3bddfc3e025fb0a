#include "search.h"

Place select_place(const dt_view *view, Measure measure, int64_t rank) {
    if (rank < 0 || rank >= view->outline->total(view, measure))
        return NOWHERE;
    Handle handle = view->outline->find(view, measure, &rank);
    const Block *block = view_block(view, handle);
    if (measure == ONES)
        return (Place){handle, view->kernels->select1(block, (int)rank)};
    if (measure == ZEROS)
        return (Place){handle, view->kernels->select0(block, (int)rank)};
    if (rank == block->leaves) /* the leaf that closes in the next block */
        return (Place){handle, block->length - 1};
    return (Place){handle, view->kernels->select_leaf(block, (int)rank)};
}

int64_t leaves_before(const dt_view *view, Place place) {
    return view->outline->leaves_before(view, place.block) +
           view->kernels->count_leaves(view_block(view, place.block), 0, place.at);
}

Place search_forward(const dt_view *view, Place from, int64_t delta) {
    int at = view->kernels->forward(view_block(view, from.block), from.at, &delta);
    if (at >= 0)
        return (Place){from.block, at};
    Handle block = view->outline->next_stop(view, from.block, &delta, NULL);
    if (!block)
        return NOWHERE;
    return (Place){block, view->kernels->forward(view_block(view, block), 0, &delta)};
}

Place search_backward(const dt_view *view, Place from, int64_t delta) {
    /* A block may reach the excess only at `from` itself, so a second one may be needed. */
    for (;;) {
        int at = view->kernels->backward(view_block(view, from.block), from.at, &delta);
        if (at >= 0)
            return (Place){from.block, at};
        Handle block = view->outline->previous_stop(view, from.block, &delta);
        if (!block) /* No summary covers the excess 0 at the very start. */
            return delta == 0 && view->outline->previous(view, from.block) ? place_at(view, 0)
                                                                           : NOWHERE;
        Place end = {view->outline->next(view, block), 0};
        if (delta == 0 && (end.block != from.block || from.at > 0))
            return end;
        from = (Place){block, view_block(view, block)->length};
    }
}

Place follow_level(const dt_view *view, Place from, int64_t *returns) {
    int64_t delta = 0;
    int at = view->kernels->follow_level(view_block(view, from.block), from.at, &delta, returns);
    if (at >= 0)
        return (Place){from.block, at};
    Handle block = view->outline->next_stop(view, from.block, &delta, returns);
    if (!block)
        return NOWHERE;
    return (Place){block, view->kernels->follow_level(view_block(view, block), 0, &delta, returns)};
}

RangeExtreme range_extreme(const dt_view *view, Place from, Place to, int sign) {
    const Block *first = view_block(view, from.block), *last = view_block(view, to.block);
    int64_t start = excess_in_block(view, from), end = excess_in_block(view, to), best;
    if (from.block == to.block) {
        best = view->kernels->least(first, from.at, to.at, sign, FAR);
    } else {
        /* The middle comes first: it usually wins, and then the ends are not scanned. */
        Extremes middle = view->outline->between(view, from.block, to.block);
        int64_t before_last = first->excess + middle.excess;
        best = sign * (first->excess + (sign > 0 ? middle.min : middle.max));
        best = view->kernels->least(first, from.at, first->length, sign, best);
        best = sign * before_last +
               view->kernels->least(last, 0, to.at, sign, best - sign * before_last);
        end += before_last;
    }
    return (RangeExtreme){sign * best - start, end - start};
}

bool precedes(const dt_view *view, Place first, Place second) {
    if (first.block == second.block)
        return first.at < second.at;
    return position_of(view, first) < position_of(view, second);
}
