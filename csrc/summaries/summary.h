/* What the files of this folder share. */
#ifndef SUMMARY_H
#define SUMMARY_H

#include "base/time_slice.h"
#include "base/trail.h"
#include "sequence/ids.h"
#include "summaries/api.h"
#include "summaries/segments.h"

enum { MOST_FOLDED = 256 }; /* ids at a time */

typedef struct {
    dt_buffer value;
    bool is_set, differs;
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
    bool is_real; /* whether totals are */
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
/* It may overwrite the ids. */
int add_nodes(Inquiry *inquiry, Total *total, int64_t *ids, int count);
int give_total(Inquiry *inquiry, Total total);

/* ---- subtrees.c and paths.c. They answer as dt_summarize does. ---- */

int summarize_subtree(Inquiry *inquiry, int64_t node);
int find_matching_child(Inquiry *inquiry, int64_t node);
int list_matches(Inquiry *inquiry, int64_t node, const int64_t *candidates, int64_t count,
                 dt_buffer *ids);
int sum_path(Inquiry *inquiry, int64_t first, int64_t second);
int find_matching_ancestor(Inquiry *inquiry, int64_t node);

#endif
