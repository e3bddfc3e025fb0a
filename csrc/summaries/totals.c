/* From the values of some nodes to a total, and from a total to an answer. */
#include <math.h>

#include "columns/store.h"
#include "summaries/summary.h"

#define BEYOND_ANY ((Wide)1 << 100)

bool has_real_totals(dt_question question, dt_store *const *stores) {
    return question == DT_PATH_SUM || (question < DT_PATH_SUM && stores[0]->type.kind == DT_FLOATS);
}

static int sign_of_extreme(dt_question question) {
    return (question == DT_SUBTREE_MIN || question >= DT_ASCENDING) - (question == DT_SUBTREE_MAX);
}

/* No store holds a NaN. */
Total no_total(const Inquiry *inquiry) {
    int sign = sign_of_extreme(inquiry->summary->question);
    return inquiry->is_real ? (Total){.real = sign ? NAN : 0}
                            : (Total){.integer = sign * BEYOND_ANY};
}

static inline void add_to(Total *total, Total other, bool is_real, int sign) {
    if (!is_real && !sign) {
        total->integer += other.integer;
    } else if (!is_real) {
        *total = (other.integer < total->integer) == (sign > 0) ? other : *total;
    } else if (sign) {
        *total = isnan(total->real) || sign * other.real < sign * total->real ? other : *total;
    } else { /* Knuth's two-sum */
        double sum = total->real + other.real, share = sum - total->real;
        total->error += other.error + ((total->real - (sum - share)) + (other.real - share));
        total->real = sum;
    }
}

void add_total(const Inquiry *inquiry, Total *total, Total other) {
    add_to(total, other, inquiry->is_real, sign_of_extreme(inquiry->summary->question));
}

static int report_missing(Inquiry *inquiry, int term, dt_buffer *chunks, int status) {
    for (int64_t i = 0; i < count_in(chunks) && status == DT_NOT_LOADED; i++)
        if (buffer_append(&inquiry->summary->output.missing,
                          (int64_t[]){term, numbers_in(chunks)[i]}, 16))
            status = DT_NO_MEMORY;
    dt_buffer_free(chunks);
    return status;
}

static int keep_meeting(Inquiry *inquiry, int first_term, int64_t *ids, int count) {
    for (int at = first_term; at < inquiry->summary->term_count; at++) {
        const Term *term = &inquiry->summary->terms[at];
        String value = term->is_set ? (String){term->value.data, term->value.size} : UNSET;
        bool equal[MOST_AT_ONCE];
        dt_buffer missing = {0};
        const dt_store *store = inquiry->stores[at];
        int status = term->has_cuts
                         ? store_within_cuts(store, ids, count, &term->cuts, equal, &missing)
                         : store_compare(store, ids, count, value, equal, &missing),
            kept = 0;
        TRY(report_missing(inquiry, at, &missing, status));
        uint64_t none_kept = term->differs ? EACH_BYTE : 0;
        for (int start = 0; start < count; start += 8) {
            int end = (int)lesser(start + 8, count);
            if (end - start == 8 && !memcmp(equal + start, &none_kept, 8))
                continue;
            for (int i = start; i < end; i++) {
                ids[kept] = ids[i];
                kept += equal[i] != term->differs;
            }
        }
        count = kept;
    }
    return count;
}

int keep_matching(Inquiry *inquiry, int64_t *ids, int count) {
    return keep_meeting(inquiry, 0, ids, count);
}

int keep_with_keys(Inquiry *inquiry, int64_t *ids, int count, uint64_t *keys) {
    TRY(count = keep_meeting(inquiry, 1, ids, count));
    bool present[MOST_AT_ONCE];
    dt_buffer missing = {0};
    TRY(report_missing(inquiry, 0, &missing,
                       store_read_keys(inquiry->stores[0], ids, count, keys, present, &missing)));
    uint64_t flipped = inquiry->summary->question == DT_DESCENDING ? UINT64_MAX : 0;
    int kept = 0;
    for (int i = 0; i < count; kept += present[i++])
        ids[kept] = ids[i], keys[kept] = keys[i] ^ flipped;
    return kept;
}

static int add_least_key(Inquiry *inquiry, Total *total, int64_t *ids, int count) {
    uint64_t keys[MOST_AT_ONCE], least = UINT64_MAX;
    TRY(count = keep_with_keys(inquiry, ids, count, keys));
    for (int i = 0; i < count; i++)
        least = keys[i] < least ? keys[i] : least;
    if (count)
        add_total(inquiry, total, (Total){.integer = least});
    return DT_OK;
}

static double real_of_half(uint64_t bits) {
    uint64_t exponent = bits >> 10 & 31, fraction = bits & 1023;
    double size =
        exponent == 31
            ? INFINITY
            : (double)(exponent ? (1024 + fraction) << (exponent - 1) : fraction) * 0x1p-24;
    return bits >> 15 ? -size : size;
}

static inline Total total_of(const uint8_t *cell, dt_value_kind kind, int width, bool is_real) {
    union {
        uint64_t bits;
        float single;
        double real;
    } number = {0};
    memcpy(&number, cell, (size_t)width);
    if (kind == DT_FLOATS)
        return (Total){.real = width == 8   ? number.real
                               : width == 4 ? number.single
                                            : real_of_half(number.bits)};
    int64_t with_sign = (int64_t)(number.bits << (64 - 8 * width)) >> (64 - 8 * width);
    if (is_real)
        return (Total){.real = kind == DT_SIGNED ? (double)with_sign : (double)number.bits};
    return (Total){.integer = kind == DT_SIGNED ? (Wide)with_sign : (Wide)number.bits};
}

static inline void add_cells(const Inquiry *inquiry, Total *total, const uint8_t *cells,
                             const bool *present, int count, int width) {
    dt_value_kind kind = inquiry->stores[0]->type.kind;
    int sign = sign_of_extreme(inquiry->summary->question);
    Total own = *total;
    for (int i = 0; i < count; i++)
        if (present[i])
            add_to(&own, total_of(cells + i * width, kind, width, inquiry->is_real),
                   inquiry->is_real, sign);
    *total = own;
}

int add_nodes(Inquiry *inquiry, Total *total, int64_t *ids, int count) {
    if (inquiry->summary->question >= DT_ASCENDING)
        return add_least_key(inquiry, total, ids, count);
    if (inquiry->summary->question > DT_PATH_SUM) {
        TRY(count = keep_matching(inquiry, ids, count));
        total->integer += count;
        return DT_OK;
    }
    const dt_store *store = inquiry->stores[0];
    uint8_t cells[8 * MOST_AT_ONCE];
    bool present[MOST_AT_ONCE];
    dt_buffer missing = {0};
    TRY(report_missing(inquiry, 0, &missing,
                       dt_read(store, ids, count, cells, present, NULL, NULL, &missing)));
    if (store->type.width == 8) /* the usual size is copied without a call */
        add_cells(inquiry, total, cells, present, count, 8);
    else
        add_cells(inquiry, total, cells, present, count, store->type.width);
    return DT_OK;
}

int give_total(Inquiry *inquiry, Total total) {
    dt_question question = inquiry->summary->question;
    dt_answer *answer = &inquiry->summary->output.answer;
    int sign = sign_of_extreme(question);
    if (inquiry->is_real) {
        answer->real = !sign && isfinite(total.error) ? total.real + total.error : total.real;
        return sign && isnan(total.real) ? DT_NONE : DT_OK;
    }
    if (sign && total.integer == sign * BEYOND_ANY)
        return DT_NONE;
    bool is_natural = question < DT_PATH_SUM && inquiry->stores[0]->type.kind == DT_UNSIGNED &&
                      inquiry->stores[0]->type.width == 8;
    answer->natural = (uint64_t)total.integer;
    return total.integer == (is_natural ? (Wide)answer->natural : (Wide)answer->integer)
               ? DT_OK
               : DT_TOO_LARGE;
}
