/* Searches by excess and by rank across blocks. E(p) is the excess before place p. */
#ifndef SEARCH_H
#define SEARCH_H

#include "view.h"

/* The one, zero or leaf of this rank, or NOWHERE. */
Place select_place(const dt_view *view, Measure measure, int64_t rank);
int64_t leaves_before(const dt_view *view, Place place);

/* The first bit from `from` on through which the excess is E(from) + delta. */
Place search_forward(const dt_view *view, Place from, int64_t delta);
/* The last place p before `from` with E(p) = E(from) + delta. */
Place search_backward(const dt_view *view, Place from, int64_t delta);
/* Counts down *returns at each return to E(from), and stops at the bit where that reaches 0 or
 * the excess drops lower. NOWHERE if the sequence ends first. */
Place follow_level(const dt_view *view, Place from, int64_t *returns);

typedef struct {
    int64_t extreme, excess; /* relative to the start of the range */
} RangeExtreme;

/* The least (sign 1) or greatest (sign -1) excess through a bit of [from, to), and that at `to`. */
RangeExtreme range_extreme(const dt_view *view, Place from, Place to, int sign);
bool precedes(const dt_view *view, Place first, Place second);

static inline Place find_close(const dt_view *view, Place open) {
    return search_forward(view, open, 0);
}

/* The innermost pair around the gap before a bit: its own for a closing one, else its parent. */
static inline Place enclosing(const dt_view *view, Place place) {
    return search_backward(view, place, -1);
}

#endif
