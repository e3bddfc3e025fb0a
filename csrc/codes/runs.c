/* Numbers that mostly rise by one step, which may be 0. A run is stored as the number that it
 * would reach just past the end of the list.
 *
 *   | u64 step | u16 count | ranked bits: whether a run ends at each number | the runs' numbers |
 */
#include "codes/numbers.h"

enum { HEADER = 10 };

/* The step that most neighbours have, if there is one. */
static uint64_t likeliest_step(Numbers numbers) {
    uint64_t step = 0;
    for (int i = 1, lead = 0; i < numbers.count; i++) {
        uint64_t rise = numbers.values[i] - numbers.values[i - 1];
        step = lead == 0 ? rise : step;
        lead += rise == step ? 1 : -1;
    }
    return step;
}

static int steps_of(Numbers numbers, uint64_t step) {
    int count = 0;
    for (int i = 1; i < numbers.count; i++)
        count += numbers.values[i] - numbers.values[i - 1] == step;
    return count;
}

static int mark_runs(Numbers numbers, uint64_t step, uint8_t *ends, dt_buffer *runs) {
    for (int i = 0; i < numbers.count; i++)
        if (i + 1 == numbers.count || numbers.values[i + 1] - numbers.values[i] != step) {
            ranked_set(ends, i);
            TRY(push(runs, (int64_t)(numbers.values[i] + step * (uint64_t)(numbers.count - i))));
        }
    ranked_finish(ends, numbers.count);
    return DT_OK;
}

static int pack(Numbers numbers, Choice nested, dt_buffer *out) {
    uint64_t step = likeliest_step(numbers);
    int count = steps_of(numbers, step);
    for (uint64_t usual = 0; usual <= 1; usual++)
        if (step != usual && steps_of(numbers, usual) > count)
            count = steps_of(numbers, step = usual);
    if (count < numbers.count / 8)
        return DT_NONE;
    TRY(append_field(out, step, 8));
    TRY(append_field(out, (uint64_t)numbers.count, 2));
    int64_t ends = append_zeros(out, ranked_size(numbers.count));
    TRY(ends);
    dt_buffer runs = {0};
    return numbers_pack_buffer(mark_runs(numbers, step, out->data + ends, &runs), &runs, nested,
                               out);
}

static int verify(Reader *reader, int count, int below) {
    const uint8_t *packed = take(reader, HEADER);
    REQUIRE_SOUND(packed && (int)field_at(packed + 8, 2) == count);
    int runs = ranked_verify(reader, count);
    REQUIRE_SOUND(runs > 0 && ranked_bit(packed + HEADER, count - 1));
    return numbers_verify(reader, runs, below);
}

static uint64_t get(const uint8_t *packed, int index) {
    int count = (int)field_at(packed + 8, 2), run = ranked_rank(packed + HEADER, index);
    return numbers_get(packed + HEADER + ranked_size(count), run) -
           field_at(packed, 8) * (uint64_t)(count - index);
}

static void get_many(const uint8_t *packed, int from, int count, uint64_t *values) {
    const uint8_t *ends = packed + HEADER;
    int total = (int)field_at(packed + 8, 2), first = ranked_rank(ends, from);
    uint64_t step = field_at(packed, 8), runs[MOST_AT_ONCE];
    numbers_get_many(ends + ranked_size(total), first,
                     ranked_rank(ends, from + count - 1) + 1 - first, runs);
    for (int i = 0, run = 0; i < count; run += ranked_bit(ends, from + i++))
        values[i] = runs[run] - step * (uint64_t)(total - from - i);
}

const NumberEncoding runs_encoding = {pack, verify, get, get_many};
