/* Runs the C core without Python, so that it can be tested on another architecture or under a
 * sanitizer. Two sequences take the same random edits, one with the fastest kernels and one with
 * the portable ones. Both must pass the checker, and agree with each other and with a frozen copy
 * on every query. Prints the kernels' name and a digest of the answers. */
#include <string.h>

#include "driver.h"

enum { BATCH = 200, ROUNDS = 12, THREADS = 3, SHARED_BATCH = 25000 };

static void plant(dt_sequence *const sequences[2], int64_t nodes, int opening_percent) {
    uint8_t *bits = calloc((size_t)nodes / 4 + 1, 1);
    for (int64_t at = 0, opened = 0; opened < nodes; at++) {
        bool opens = 2 * opened == at || below(100) < opening_percent;
        bits[at / 8] |= (uint8_t)(opens << at % 8);
        opened += opens;
    }
    for (int side = 0; side < 2; side++)
        require(dt_insert_bits(sequences[side], 0, bits, 2 * nodes, NULL) == DT_OK, "build");
    free(bits);
}

static void edit(dt_sequence *const sequences[2], int count) {
    for (; count > 0; count--) {
        dt_edit_kind kind = (dt_edit_kind)below(DT_REROOT + (below(50) == 0));
        int64_t next_id = dt_next_id(dt_view_of(sequences[0])), node = below(next_id);
        int64_t second = kind == DT_MOVE ? below(next_id) : kind == DT_INSERT_CHILD ? 1 : DT_ABSENT;
        if (kind == DT_DELETE_SUBTREE && dt_query(dt_view_of(sequences[0]), DT_HEIGHT, node, 0) > 3)
            continue;
        require(dt_edit(sequences[0], kind, node, second, DT_ABSENT) ==
                    dt_edit(sequences[1], kind, node, second, DT_ABSENT),
                "edits agree");
    }
}

/* One sequence takes an array of edits, and the other takes them one by one. */
static void edit_together(dt_sequence *const sequences[2], dt_edit_kind kind) {
    dt_view *view = dt_view_of(sequences[0]);
    int64_t nodes[BATCH], results[BATCH], failed, count = 0;
    for (int64_t rank = below(3); count < BATCH && rank < dt_length(view) / 2; rank += 1 + below(5))
        nodes[count++] = dt_query(view, DT_AT_PREORDER, rank, 0);
    require(dt_edit_many(sequences[0], kind, nodes, NULL, NULL, count, results, &failed) == DT_OK,
            "an array of edits");
    for (int i = 0; i < count; i++)
        require(dt_edit(sequences[1], kind, nodes[i], DT_ABSENT, DT_ABSENT) == results[i],
                "an array agrees with single edits");
}

static void compare(dt_view *const views[3], dt_query_kind kind) {
    int64_t firsts[BATCH], seconds[BATCH], expected[BATCH], results[BATCH], failed;
    int64_t limit = kind < DT_BIT ? dt_next_id(views[0]) : dt_length(views[0]);
    bool takes_number = kind == DT_CHILD || kind == DT_ANCESTOR || kind == DT_FORWARD_SEARCH ||
                        kind == DT_BACKWARD_SEARCH;
    for (int i = 0; i < BATCH; i++) {
        firsts[i] = below(limit);
        seconds[i] = takes_number ? below(40) - 10 : below(limit);
        expected[i] = dt_query(views[0], kind, firsts[i], seconds[i]);
        digest = digest * 31 + (uint64_t)expected[i];
        if (expected[i] < DT_NONE)
            firsts[i] = expected[i] = DT_NONE;
    }
    for (int side = 0; side < 3; side++) {
        require(dt_query_many(views[side], kind, firsts, seconds, BATCH, 1, results, &failed) ==
                    DT_OK,
                "a batch");
        for (int i = 0; i < BATCH; i++)
            require(results[i] == expected[i], "queries agree");
    }
}

static void share(dt_view *view, dt_query_kind kind) {
    static int64_t nodes[SHARED_BATCH + 1], alone[SHARED_BATCH], shared[SHARED_BATCH];
    int64_t failed;
    for (int i = 0; i <= SHARED_BATCH; i++)
        nodes[i] = dt_query(view, DT_AT_PREORDER, below(dt_length(view) / 2), 0);
    require(
        !dt_query_many(view, kind, nodes, nodes + 1, SHARED_BATCH, 1, alone, &failed) &&
            !dt_query_many(view, kind, nodes, nodes + 1, SHARED_BATCH, THREADS, shared, &failed),
        "a shared batch");
    require(memcmp(alone, shared, sizeof alone) == 0, "threads agree");
}

static void verify(dt_sequence *const sequences[2], int block_bits) {
    dt_buffer flat = {0};
    dt_static *frozen;
    for (int side = 0; side < 2; side++) {
        const char *fault;
        require(dt_check(sequences[side], true, &fault) == DT_OK, "check");
        require(!fault, fault);
    }
    require(dt_freeze(dt_view_of(sequences[0]), block_bits, &flat) == DT_OK, "freeze");
    require(dt_static_open(flat.data, flat.size, false, &frozen) == DT_OK, "open");
    dt_view *views[] = {dt_view_of(sequences[0]), dt_view_of(sequences[1]), dt_static_view(frozen)};
    for (int kind = 0; kind < DT_QUERY_COUNT; kind++)
        compare(views, (dt_query_kind)kind);
    dt_static_free(frozen);
    dt_buffer_free(&flat);
}

/* With no time to spare, a rollback is left to the next call. */
static void invert_during_rollback(void) {
    dt_sequence *sequence = dt_new(DT_MIN_BLOCK_BITS, true, false);
    dt_buffer inverse = {0};
    dt_mark mark;
    dt_keep_journal(sequence, true, false);
    require(dt_edit(sequence, DT_INSERT_LEFT_CHILD, DT_ABSENT, 0, 0) == 0, "a kept edit");
    require(dt_set_mark(sequence, &mark) == DT_OK, "a mark");
    require(dt_edit(sequence, DT_INSERT_LEFT_CHILD, 0, 0, 0) == 1, "an edit to take back");
    dt_set_time_slice(0);
    dt_roll_back(sequence, &mark);
    dt_set_time_slice(INT64_MAX / 2);
    require(dt_inverse_records(sequence, 0, &inverse) == DT_OK &&
                dt_replay(sequence, inverse.data, inverse.size) == DT_OK &&
                dt_length(dt_view_of(sequence)) == 0,
            "the inverse is of the kept edits alone");
    dt_buffer_free(&inverse);
    dt_free(sequence);
}

int main(void) {
    static const int sizes[] = {DT_MIN_BLOCK_BITS, 300, DT_MAX_BLOCK_BITS},
                     percents[] = {10, 50, 53};
    const char *name = "";
    for (int trial = 0; trial < 9; trial++) {
        int block_bits = sizes[trial / 3];
        dt_sequence *sequences[] = {dt_new(block_bits, true, false),
                                    dt_new(block_bits, true, true)};
        plant(sequences, 300 + 4 * block_bits, percents[trial % 3]);
        for (int round = 0; round < ROUNDS; round++) {
            verify(sequences, block_bits);
            edit(sequences, 100);
            edit_together(sequences, (dt_edit_kind[]){DT_INSERT_LEFT_CHILD, DT_INSERT_PARENT,
                                                      DT_DELETE, DT_INSERT_RIGHT_CHILD}[round % 4]);
        }
        share(dt_view_of(sequences[0]),
              (dt_query_kind[]){DT_PARENT, DT_DEPTH, DT_LCA}[(trial + trial / 3) % 3]);
        name = dt_kernel_name(dt_view_of(sequences[0]));
        dt_free(sequences[0]);
        dt_free(sequences[1]);
    }
    invert_during_rollback();
    printf("%s %016" PRIx64 "\n", name, digest);
    return 0;
}
