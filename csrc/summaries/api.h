/* Questions about the values in a subtree or along a path, in time that depends on neither.
 *
 * A summary asks one question, and caches what it learns. It holds no pointer to the tree: each
 * call names the view and a store for each term, and first catches up with their changes. It
 * serves one view, and one thread at a time. */
#ifndef SUMMARIES_API_H
#define SUMMARIES_API_H

#include "columns/api.h"
#include "sequence/api.h"

typedef enum {
    /* (node, or DT_ABSENT for all), of real numbers in one store */
    DT_SUBTREE_SUM,
    DT_SUBTREE_MIN,
    DT_SUBTREE_MAX,
    /* (node, node), of the same; always a double */
    DT_PATH_SUM,
    /* (node, or DT_ABSENT for all), of the nodes that meet every term */
    DT_MATCH_COUNT,
    DT_MATCHING_CHILD,
    /* (node) */
    DT_MATCHING_ANCESTOR,
    /* For dt_list_firsts: in the order of the first store, the nodes that meet the other terms */
    DT_ASCENDING,
    DT_DESCENDING
} dt_question;

typedef struct dt_summary dt_summary;

/* Smaller blocks, which are for tests, bring smaller segments. NULL without memory. */
dt_summary *dt_summary_new(dt_question question, int term_count, int block_bits);
void dt_summary_free(dt_summary *summary);
/* Makes a term ask for a value, before the summary's first call. A size below 0 is no value. */
int dt_set_term(dt_summary *summary, int term, const uint8_t *value, int64_t size, bool differs);
/* Makes a term ask for a value from the first cut up to the second, or from the third up to the
 * fourth, and so on. Real numbers go by keys of 8 bytes, as in columns/order.c. */
int dt_set_cuts(dt_summary *summary, int term, const uint8_t *cuts, const int64_t *sizes,
                int64_t count);
int64_t dt_summary_nbytes(const dt_summary *summary);

/* A sum, minimum or maximum is of the store's own sort, widened. */
typedef union {
    int64_t integer;
    uint64_t natural;
    double real;
} dt_answer;

/* What a call leaves for its caller. */
typedef struct {
    dt_answer answer;
    dt_buffer missing; /* after DT_NOT_LOADED: int64 pairs of a term and a chunk */
    int64_t item;      /* the one that dt_summarize_many has reached */
} dt_summary_output;

const dt_summary_output *dt_output_of(const dt_summary *summary);

/* After DT_PAUSED or DT_NOT_LOADED, each call below must be repeated as it was, with no edit
 * between, and goes on where it stopped. If it is not, or if dt_summarize_many fails, the
 * summary is only good for freeing. */

/* DT_NONE if there is no answer, and DT_TOO_LARGE if a sum of integers passes 64 bits. */
int dt_summarize(dt_summary *summary, dt_view *view, dt_store **stores, int64_t first,
                 int64_t second);
/* Lets a dt_summarize that was unfinished go unrepeated. What it has learnt is kept. */
void dt_abandon_call(dt_summary *summary);
/* A node of -1 has no answer. */
int dt_summarize_many(dt_summary *summary, dt_view *view, dt_store **stores, const int64_t *first,
                      const int64_t *second, int64_t count, dt_answer *answers, bool *present);
/* Appends the int64 ids that DT_MATCH_COUNT counts, in preorder. With a count from 0 up, only the
 * candidates are tried, which must be distinct. It may stop once it has `most`. */
int dt_list_matches(dt_summary *summary, dt_view *view, dt_store **stores, int64_t node,
                    const int64_t *candidates, int64_t count, int64_t most, dt_buffer *ids);
/* Appends up to `most` ids that have values, with ties in preorder. Texts are ordered only by their
 * first 8 bytes, so all that tie with the last come too. */
int dt_list_firsts(dt_summary *summary, dt_view *view, dt_store **stores, int64_t node,
                   int64_t most, dt_buffer *ids);

#endif
