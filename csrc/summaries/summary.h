/* What the files of this folder share. */
#ifndef SUMMARY_H
#define SUMMARY_H

#include "base/time_slice.h"
#include "base/trail.h"
#include "codes/numbers.h"
#include "codes/strings.h"
#include "sequence/ids.h"
#include "summaries/api.h"
#include "summaries/segments.h"

typedef struct {
    dt_buffer value;
    Strings cuts;
    bool is_set, differs, has_cuts;
    Bookmark writes;
} Term;

struct dt_summary {
    dt_question question;
    Segments segments; /* none until a question is too large to do without */
    bool has_segments;
    Bookmark splices;
    dt_summary_output output;
    int64_t progress; /* of a call that is to be repeated; else 0 */
    int term_count;
    Term terms[];
};

/* One call. */
typedef struct {
    dt_summary *summary;
    dt_view *view;
    dt_store **stores;
    bool is_real; /* whether totals are doubles */
    TimeSlice slice;
} Inquiry;

/* ---- summary.c ---- */

/* Brings the segments up to date, or makes them. */
int catch_up(Inquiry *inquiry);

static inline Segment *segment_at(const Inquiry *inquiry, SegmentLink link) {
    return &inquiry->summary->segments.pool[link];
}

/* A pause loses nothing here, since the repeated call finds the total. */
static inline int remember_total(Inquiry *inquiry, Segment *segment, Total total) {
    segment->total = total;
    segment->has_total = true;
    return is_over(&inquiry->slice) ? DT_PAUSED : DT_OK;
}

/* ---- totals.c ---- */

bool has_real_totals(dt_question question, dt_store *const *stores);
Total no_total(const Inquiry *inquiry);
void add_total(const Inquiry *inquiry, Total *total, Total other);
/* Moves those that meet every term to the front, and returns how many they are. */
int keep_matching(Inquiry *inquiry, int64_t *ids, int count);
/* The same for those that are to be put in order, with keys that rise in that order. */
int keep_with_keys(Inquiry *inquiry, int64_t *ids, int count, uint64_t *keys);
/* It may overwrite the ids. */
int add_nodes(Inquiry *inquiry, Total *total, int64_t *ids, int count);
int give_total(Inquiry *inquiry, Total total);

/* ---- subtrees.c ---- */

typedef struct {
    int64_t from, to;
} Extent;

static inline bool is_short(const Inquiry *inquiry, Extent extent) {
    return extent.to - extent.from <= inquiry->summary->segments.most_bits;
}

static inline Extent common_part(Extent extent, int64_t start, const Segment *segment) {
    return (Extent){greater(extent.from, start),
                    lesser(extent.to, start + (int64_t)segment->length)};
}

/* Goes through the nodes that open in an extent. */
typedef struct {
    const dt_view *view;
    RunWalk walk;
    int64_t rest;
} ExtentIds;

int find_extent(const dt_view *view, int64_t node, Extent *extent);
ExtentIds ids_in_extent(const dt_view *view, Extent extent);
/* Writes up to MOST_AT_ONCE more ids, and returns their number. */
int next_ids(ExtentIds *reader, int64_t *ids);
/* Adds the total of the part of a segment that lies in an extent. */
int add_segment(Inquiry *inquiry, SegmentLink link, int64_t start, Extent extent, Total *total);

/* ---- subtrees.c, firsts.c and paths.c. They answer as the calls in api.h do. ---- */

int summarize_subtree(Inquiry *inquiry, int64_t node);
int find_matching_child(Inquiry *inquiry, int64_t node);
int list_matches(Inquiry *inquiry, int64_t node, const int64_t *candidates, int64_t count,
                 int64_t most, dt_buffer *ids);
int list_firsts(Inquiry *inquiry, int64_t node, int64_t most, dt_buffer *ids);
int sum_path(Inquiry *inquiry, int64_t first, int64_t second);
int find_matching_ancestor(Inquiry *inquiry, int64_t node);

#endif
