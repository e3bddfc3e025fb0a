/* The life of a summary, how it catches up with its tree, and the calls that ask it. */
#include "summaries/summary.h"

#include "columns/store.h"
#include "sequence/journal.h"

/* A summary that falls further behind than its trails reach starts again, so each change pays for
 * reading a bounded number of values. */
enum { BITS_PER_NOTE = 2048, LEAST_NOTES = 64 };

dt_summary *dt_summary_new(dt_question question, int term_count, int block_bits) {
    size_t size = sizeof(dt_summary) + sizeof(Term) * (size_t)term_count;
    dt_summary *summary = memory_allocate(NULL, size);
    if (!summary)
        return NULL;
    memset(summary, 0, size);
    summary->question = question;
    summary->segments.most_bits = (int)greater(block_bits / 4, 4);
    summary->term_count = term_count;
    return summary;
}

void dt_summary_free(dt_summary *summary) {
    for (int term = 0; term < summary->term_count; term++) {
        dt_buffer_free(&summary->terms[term].value);
        strings_free(&summary->terms[term].cuts);
    }
    dt_buffer_free(&summary->output.missing);
    segments_free(&summary->segments);
    memory_release(NULL, summary, 0);
}

int dt_set_term(dt_summary *summary, int term, const uint8_t *value, int64_t size, bool differs) {
    Term *own = &summary->terms[term];
    own->is_set = size >= 0, own->differs = differs;
    TRY(buffer_reserve(&own->value, 1)); /* so that an empty text has bytes too */
    return buffer_append(&own->value, value, (size_t)greater(size, 0));
}

int dt_set_cuts(dt_summary *summary, int term, const uint8_t *cuts, const int64_t *sizes,
                int64_t count) {
    summary->terms[term].has_cuts = true;
    for (int64_t i = 0; i < count; cuts += sizes[i++])
        TRY(strings_push(&summary->terms[term].cuts, (String){cuts, (size_t)sizes[i]}));
    return DT_OK;
}

int64_t dt_summary_nbytes(const dt_summary *summary) {
    return (int64_t)sizeof(Segment) * summary->segments.capacity;
}

const dt_summary_output *dt_output_of(const dt_summary *summary) { return &summary->output; }

static int follow_splices(dt_summary *summary, const Trail *trail) {
    while (summary->splices.count < trail->count) {
        int64_t from = trail_next(trail, &summary->splices),
                middle = trail_next(trail, &summary->splices),
                to = trail_next(trail, &summary->splices);
        TRY(middle == NOTED_INSERTION ? segments_replace(&summary->segments, from, from, to - from)
            : middle == NOTED_REMOVAL ? segments_replace(&summary->segments, from, to, 0)
                                      : segments_swap(&summary->segments, from, middle, to));
    }
    return DT_OK;
}

static void follow_writes(Inquiry *inquiry, const Trail *trail, Bookmark *bookmark) {
    while (bookmark->count < trail->count) {
        Place open = place_of(inquiry->view, trail_next(trail, bookmark));
        if (open.block)
            segments_touch(&inquiry->summary->segments, position_of(inquiry->view, open));
    }
}

/* Returns whether all of the trails reach back to the summary. Those that do not are started. */
static int keep_trails(Inquiry *inquiry, Trail *splices) {
    dt_summary *summary = inquiry->summary;
    int64_t notes = LEAST_NOTES + inquiry->view->length / BITS_PER_NOTE;
    TRY(trail_keep(splices, notes));
    bool all_reach = summary->has_segments && trail_reaches(splices, summary->splices);
    for (int term = 0; term < summary->term_count; term++) {
        TRY(trail_keep(&inquiry->stores[term]->writes, notes));
        all_reach &= trail_reaches(&inquiry->stores[term]->writes, summary->terms[term].writes);
    }
    return all_reach;
}

int catch_up(Inquiry *inquiry) {
    dt_summary *summary = inquiry->summary;
    Trail *splices = splices_of(inquiry->view);
    int is_reached = splices ? keep_trails(inquiry, splices) : summary->has_segments;
    TRY(is_reached);
    summary->has_segments = false;
    if (!is_reached)
        TRY(segments_reset(&summary->segments, inquiry->view->length));
    else if (splices)
        TRY(follow_splices(summary, splices));
    summary->has_segments = true;
    if (!splices)
        return DT_OK;
    summary->splices = trail_end(splices);
    for (int term = 0; term < summary->term_count; term++) {
        const Trail *writes = &inquiry->stores[term]->writes;
        if (is_reached)
            follow_writes(inquiry, writes, &summary->terms[term].writes);
        summary->terms[term].writes = trail_end(writes);
    }
    return DT_OK;
}

static Inquiry begin(dt_summary *summary, dt_view *view, dt_store **stores) {
    summary->output.missing.size = 0;
    return (Inquiry){summary, view, stores, has_real_totals(summary->question, stores), {0}};
}

static bool is_unfinished(int status) { return status == DT_PAUSED || status == DT_NOT_LOADED; }

static int finish(dt_summary *summary, int status) {
    summary->progress = is_unfinished(status) ? summary->progress : 0;
    return status;
}

void dt_abandon_call(dt_summary *summary) { summary->progress = 0; }

static int answer(Inquiry *inquiry, int64_t first, int64_t second) {
    switch (inquiry->summary->question) {
    case DT_PATH_SUM:
        return sum_path(inquiry, first, second);
    case DT_MATCHING_CHILD:
        return find_matching_child(inquiry, first);
    case DT_MATCHING_ANCESTOR:
        return find_matching_ancestor(inquiry, first);
    default:
        return summarize_subtree(inquiry, first);
    }
}

int dt_summarize(dt_summary *summary, dt_view *view, dt_store **stores, int64_t first,
                 int64_t second) {
    TRY(view_ready(view));
    Inquiry inquiry = begin(summary, view, stores);
    return finish(summary, answer(&inquiry, first, second));
}

int dt_summarize_many(dt_summary *summary, dt_view *view, dt_store **stores, const int64_t *first,
                      const int64_t *second, int64_t count, dt_answer *answers, bool *present) {
    TRY(view_ready(view));
    Inquiry inquiry = begin(summary, view, stores);
    for (int64_t *item = &summary->output.item; *item < count;) {
        int64_t node = first[*item], other = second[*item];
        int status = node == DT_NONE || other == DT_NONE ? DT_NONE
                     : node < 0 ? DT_UNKNOWN_FIRST
                                : finish(summary, answer(&inquiry, node, other));
        TRY(status);
        answers[*item] =
            (present[*item] = status == DT_OK) ? summary->output.answer : (dt_answer){0};
        if (++*item < count && is_over(&inquiry.slice))
            return DT_PAUSED;
    }
    summary->output.item = 0;
    return DT_OK;
}

int dt_list_matches(dt_summary *summary, dt_view *view, dt_store **stores, int64_t node,
                    const int64_t *candidates, int64_t count, int64_t most, dt_buffer *ids) {
    TRY(view_ready(view));
    Inquiry inquiry = begin(summary, view, stores);
    return finish(summary, list_matches(&inquiry, node, candidates, count, most, ids));
}

int dt_list_firsts(dt_summary *summary, dt_view *view, dt_store **stores, int64_t node,
                   int64_t most, dt_buffer *ids) {
    TRY(view_ready(view));
    Inquiry inquiry = begin(summary, view, stores);
    return finish(summary, list_firsts(&inquiry, node, most, ids));
}
