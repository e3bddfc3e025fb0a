/* Each change to a tour, as splices of its sequences. */
#include "planar/tour_splices.h"

enum { REWRITTEN_WORDS = MOST_SMALL_BITS / 64 };

static int finish(EditableTour *editable, int status) {
    editable->tour = tour_of(editable->given);
    return status;
}

static bool is_before(Gap first, Gap second) { return step_of(first) < step_of(second); }

static int swap_marks(EditableTour *editable, int64_t from, int64_t middle, int64_t to) {
    return editable->edges ? swap_ranges(editable->edges, from, middle, to) : DT_OK;
}

static int swap_steps(EditableTour *editable, int64_t from, int64_t middle, int64_t to) {
    TRY(swap_marks(editable, from, middle, to));
    return swap_ranges(editable->steps, from, middle, to);
}

static int remove_marks(EditableTour *editable, int64_t step, int count) {
    return editable->edges ? journal_remove(editable->edges, step, step + count) : DT_OK;
}

/* For two darts that are put around a range of steps. */
static int put_marks(EditableTour *editable, Range range, EdgeMark mark) {
    if (!editable->edges)
        return DT_OK;
    if (mark.id == DT_NONE)
        return put_twins(editable->edges, range, false);
    if (!mark.is_backward)
        return put_pair(editable->edges, range, mark.id);
    TRY(put_bit(editable->edges, range.to, true, mark.id));
    return put_bit(editable->edges, range.from, false, 0);
}

static int swap_stretches(EditableTour *editable, Gap from, Gap middle, Gap to) {
    for (int side = 0; side < 2; side++)
        TRY(swap_ranges(editable->trees[side], from.at[side], middle.at[side], to.at[side]));
    return finish(editable, swap_steps(editable, step_of(from), step_of(middle), step_of(to)));
}

static Gap end_of_tour(const EditableTour *editable) {
    return (Gap){{editable->trees[0]->view.length, editable->trees[1]->view.length}};
}

int add_component(EditableTour *editable, int64_t vertex, int64_t face) {
    static const uint8_t frame = 9; /* 1 0 0 1 */
    Gap end = end_of_tour(editable);
    for (int side = 0; side < 2; side++)
        TRY(put_pair(editable->trees[side], (Range){end.at[side], end.at[side]},
                     side ? vertex : face));
    for (int pair = 0; pair < 2; pair++)
        TRY(put_marks(editable, (Range){step_of(end), step_of(end)}, NO_EDGE_MARK));
    return finish(editable, replace_range(editable->steps, (Range){step_of(end), step_of(end)},
                                          &frame, 4, NULL));
}

int remove_component(EditableTour *editable, int64_t vertex_node) {
    Gap start = gap_in_tree(&editable->tour, DT_VERTICES, vertex_node);
    for (int side = 0; side < 2; side++)
        TRY(journal_remove(editable->trees[side], start.at[side], start.at[side] + 2));
    TRY(remove_marks(editable, step_of(start), 4));
    return finish(editable, journal_remove(editable->steps, step_of(start), step_of(start) + 4));
}

int rename_node(EditableTour *editable, dt_side side, int64_t node, int64_t id) {
    return finish(editable, replace_bit(editable->trees[side], node, true, id));
}

int split_node(EditableTour *editable, dt_side side, Gap first, Gap second, int64_t id,
               EdgeMark mark) {
    if (is_before(second, first)) {
        int64_t node = owner_of(&editable->tour, side, second);
        int64_t old_id = finger_id(&editable->tour.trees[side], node);
        TRY(rename_node(editable, side, node, id));
        return split_node(editable, side, second, first, old_id,
                          (EdgeMark){mark.id, !mark.is_backward});
    }
    TRY(put_marks(editable, (Range){step_of(first), step_of(second)}, mark));
    TRY(put_pair(editable->trees[side], (Range){first.at[side], second.at[side]}, id));
    return finish(editable,
                  put_twins(editable->steps, (Range){step_of(first), step_of(second)}, side));
}

static int remove_symbols(EditableTour *editable, dt_side side, Gap open, Gap close) {
    TRY(remove_pair(editable->trees[side], (Range){open.at[side], close.at[side] + 1}));
    TRY(remove_marks(editable, step_of(close), 1));
    TRY(remove_marks(editable, step_of(open), 1));
    return finish(editable,
                  remove_pair(editable->steps, (Range){step_of(open), step_of(close) + 1}));
}

int64_t merge_nodes(EditableTour *editable, dt_side side, Gap dart) {
    Tour *tour = &editable->tour;
    Gap mate = mate_on(tour, side, dart);
    int64_t lost = owner_id(tour, side, mate);
    if (is_before(dart, mate)) {
        TRY(remove_symbols(editable, side, dart, mate));
        return lost;
    }
    int64_t kept = finger_id(&tour->trees[side], mate.at[side]), outer = owner_of(tour, side, mate);
    TRY(remove_symbols(editable, side, mate, dart));
    TRY(rename_node(editable, side, outer, kept));
    return lost;
}

typedef struct {
    uint64_t words[REWRITTEN_WORDS + 1];
    int64_t length;
} ShortBits;

/* Appends the steps between two darts, if they are not the same one, and then a step of `side`. */
static void append_steps(ShortBits *bits, dt_sequence *steps, int64_t from, int64_t to,
                         dt_side side) {
    if (from + 1 < to) {
        uint64_t words[REWRITTEN_WORDS + 1] = {0};
        dt_read_bits(&steps->view, from + 1, to, words);
        steps->view.kernels->copy_bits(bits->words, bits->length, words, 0, to - from - 1);
        bits->length += to - from - 1;
    }
    bits->words[bits->length / 64] |= (uint64_t)side << bits->length % 64;
    bits->length++;
}

static int put_steps(dt_sequence *steps, int64_t from, int64_t to, const ShortBits *bits) {
    return replace_range(steps, (Range){from, to}, (const uint8_t *)bits->words, bits->length,
                         NULL);
}

/* a Q b R c S d becomes a S d R c Q b, and each of the four changes sides; `side` is a's old one.
 * Where all but Q, or all but S, is short, that is rewritten around the long one. */
static int exchange_steps(dt_sequence *steps, dt_side side, int64_t a, int64_t b, int64_t c,
                          int64_t d) {
    ShortBits bits = {{0}, 0};
    if (c - a < MOST_SMALL_BITS - 2) {
        append_steps(&bits, steps, d, d, side);
        append_steps(&bits, steps, b, c, !side);
        append_steps(&bits, steps, a, b, side);
        TRY(put_steps(steps, d, d + 1, &bits));
        return put_steps(steps, a, c + 1, &(ShortBits){{!side}, 1});
    }
    if (d - b < MOST_SMALL_BITS - 2) {
        append_steps(&bits, steps, a, a, !side);
        append_steps(&bits, steps, c, d, side);
        append_steps(&bits, steps, b, c, !side);
        TRY(put_steps(steps, b, d + 1, &(ShortBits){{side}, 1}));
        return put_steps(steps, a, a + 1, &bits);
    }
    TRY(swap_ranges(steps, a, b, d));
    TRY(swap_ranges(steps, a, a + c - b, a + d - b));
    const int64_t darts[] = {a, a + d - c, a + d - b, d};
    for (int i = 0; i < 4; i++)
        TRY(replace_bit(steps, darts[i], side ^ !(i & 1), 0));
    return DT_OK;
}

/* The edges a-c, on `side`, and b-d trade sides. In each tree one subtree is rotated and moved:
 *
 *   P ( Q R ) S  becomes  P S ( R Q )       and       Q [ R S ] U  becomes  [ S R ] Q U
 */
static int exchange(EditableTour *editable, dt_side side, Gap a, Gap b, Gap c, Gap d) {
    dt_sequence *own = editable->trees[side], *other = editable->trees[!side];
    TRY(rotate_subtree(own, (Range){a.at[side], c.at[side] + 1}, b.at[side]));
    TRY(swap_ranges(own, a.at[side], c.at[side] + 1, d.at[side]));
    TRY(rotate_subtree(other, (Range){b.at[!side], d.at[!side] + 1}, c.at[!side]));
    TRY(swap_ranges(other, a.at[!side], b.at[!side], d.at[!side] + 1));
    int64_t start = step_of(a) + 1;
    TRY(swap_marks(editable, start, step_of(b) + 1, step_of(d) + 1));
    TRY(swap_marks(editable, start, start + step_of(c) - step_of(b),
                   start + step_of(d) - step_of(b)));
    return finish(editable, exchange_steps(editable->steps, side, step_of(a), step_of(b),
                                           step_of(c), step_of(d)));
}

/* The partner is the innermost edge that leaves the dart's pair forwards, or backwards, so its own
 * tree has no path to reverse. Of the two, the one nearer the top reverses less of the other. */
int bring_onto(EditableTour *editable, dt_side side, Gap *dart) {
    Tour *tour = &editable->tour;
    if (side_of(tour, *dart) == side)
        return DT_OK;
    Gap mate = mate_on(tour, !side, *dart);
    bool is_first = is_before(*dart, mate);
    Gap open = is_first ? *dart : mate, close = is_first ? mate : *dart;
    int64_t back = finger_forward(&tour->trees[side], open.at[side], -1);
    int64_t forth = finger_backward(&tour->trees[side], close.at[side], -1);
    bool goes_back = back < close.at[side], goes_forth = forth >= open.at[side];
    if (!goes_back && !goes_forth)
        return DT_NONE;
    Gap back_end = gap_in_tree(tour, side, back), forth_end = gap_in_tree(tour, side, forth);
    if (goes_back && goes_forth)
        goes_back = finger_excess(&tour->trees[!side], back_end.at[!side]) <
                    finger_excess(&tour->trees[!side], forth_end.at[!side]);
    Gap outer = mate_on(tour, side, goes_back ? back_end : forth_end);
    int64_t step;
    if (goes_back) {
        step = is_first ? step_of(close) : step_of(outer) + step_of(close) - step_of(back_end);
        TRY(exchange(editable, side, outer, open, back_end, close));
    } else {
        step = step_of(open) + (is_first ? 0 : step_of(outer) - step_of(forth_end));
        TRY(exchange(editable, !side, open, forth_end, close, outer));
    }
    *dart = gap_at_step(tour, step);
    return DT_OK;
}

/* The shorter component is rotated to start at its corner, loses its root face, and moves in. */
int join_components(EditableTour *editable, Gap first, Gap second, EdgeMark mark) {
    Tour *tour = &editable->tour;
    Gap corners[] = {first, second}, starts[2], ends[2];
    int64_t faces[2];
    for (int i = 0; i < 2; i++) {
        int64_t root = component_of(tour, corners[i]);
        starts[i] = gap_in_tree(tour, DT_VERTICES, root);
        ends[i] = shifted(close_of(tour, DT_VERTICES, root), DT_VERTICES, 1);
        faces[i] = owner_id(tour, DT_FACES, corners[i]);
    }
    int guest = step_of(ends[1]) - step_of(starts[1]) <= step_of(ends[0]) - step_of(starts[0]);
    Gap start = starts[guest], end = ends[guest], host = corners[!guest];
    for (int side = 0; side < 2; side++)
        TRY(rotate_subtree(editable->trees[side], (Range){start.at[side], end.at[side]},
                           corners[guest].at[side]));
    TRY(swap_steps(editable, step_of(start) + 2, step_of(corners[guest]), step_of(end) - 2));
    if (editable->edges)
        TRY(replace_bit(editable->edges,
                        guest != mark.is_backward ? step_of(start) : step_of(end) - 1, true,
                        mark.id));
    TRY(remove_symbols(editable, DT_FACES, shifted(start, DT_VERTICES, 1),
                       (Gap){{end.at[0] - 1, end.at[1] - 1}}));
    end = shifted(end, DT_FACES, -2);
    TRY(is_before(host, start) ? swap_stretches(editable, host, start, end)
                               : swap_stretches(editable, start, end, shifted(host, DT_FACES, -2)));
    if (guest == 1)
        return DT_OK;
    return rename_node(editable, DT_FACES, node_of_id(tour, DT_FACES, faces[1]), faces[0]);
}

/* A face around what hangs from the bridge completes its frame, and it moves to the end. */
int cut_bridge(EditableTour *editable, Gap dart, int64_t face) {
    Tour *tour = &editable->tour;
    Gap mate = mate_on(tour, DT_VERTICES, dart);
    bool is_down = is_before(dart, mate);
    Gap open = is_down ? dart : mate, close = is_down ? mate : dart;
    if (editable->edges) {
        bool is_backward = mark_of(tour, editable->given->edges, dart).is_backward;
        TRY(replace_bit(editable->edges, step_of(is_backward ? mate : dart), false, 0));
    }
    if (!is_down) {
        int64_t outer = owner_of(tour, DT_FACES, open);
        int64_t kept = finger_id(&tour->trees[DT_FACES], outer);
        TRY(rename_node(editable, DT_FACES, outer, face));
        face = kept;
    }
    TRY(split_node(editable, DT_FACES, shifted(open, DT_VERTICES, 1), close, face, NO_EDGE_MARK));
    return swap_stretches(editable, open, (Gap){{close.at[0] + 2, close.at[1] + 1}},
                          end_of_tour(editable));
}
