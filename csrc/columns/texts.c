/* Passes over many texts, so that Python needs no object for each. */
#include <stdlib.h>

#include "base/allocation.h"
#include "columns/api.h"

void dt_texts_join(const dt_texts *texts, int separator, uint8_t *joined) {
    for (int64_t i = 0; i < texts->count; i++) {
        if (texts->sizes[i] > 0) {
            memcpy(joined, texts->data + texts->starts[i], (size_t)texts->sizes[i]);
            joined += texts->sizes[i];
        }
        if (separator >= 0)
            *joined++ = (uint8_t)separator;
    }
}

typedef struct {
    uint64_t head; /* its first 8 bytes, which settle most comparisons */
    const uint8_t *bytes;
    int64_t size, index;
} Sorted;

static int by_bytes(const void *first, const void *second) {
    const Sorted *a = first, *b = second;
    if (a->head != b->head)
        return a->head < b->head ? -1 : 1;
    int64_t common = lesser(a->size, b->size);
    int order = common > 8 ? memcmp(a->bytes + 8, b->bytes + 8, (size_t)common - 8) : 0;
    return order ? order : (a->size > b->size) - (a->size < b->size);
}

int dt_rank_texts(const dt_texts *texts, int64_t *ranks) {
    Sorted *all = memory_allocate(NULL, sizeof *all * (size_t)(texts->count + 1));
    if (!all)
        return DT_NO_MEMORY;
    for (int64_t i = 0; i < texts->count; i++) {
        all[i] = (Sorted){0, texts->data, texts->sizes[i], i};
        if (all[i].size > 0)
            memcpy(&all[i].head, all[i].bytes += texts->starts[i], (size_t)lesser(all[i].size, 8));
        all[i].head = __builtin_bswap64(all[i].head);
    }
    qsort(all, (size_t)texts->count, sizeof *all, by_bytes);
    for (int64_t i = 0, rank = 0; i < texts->count; i++)
        ranks[all[i].index] = rank += i > 0 && by_bytes(all + i - 1, all + i);
    memory_release(NULL, all, 0);
    return DT_OK;
}

/* Writes a text so that it ends at `end`, and returns its start. */
static uint8_t *put_before(uint8_t *end, const dt_texts *texts, int64_t index) {
    size_t size = (size_t)texts->sizes[index];
    return size ? memcpy(end - size, texts->data + texts->starts[index], size) : end;
}

int dt_join_paths(const dt_texts *heads, const dt_texts *labels, const int64_t *parents,
                  const int64_t *lasts, const dt_texts *marks, dt_buffer *lines, dt_buffer *ends) {
    int64_t total = 0, gap = marks->sizes[0];
    TRY(buffer_reserve(ends, 8 * (size_t)(heads->count + 2 * labels->count + 1)));
    int64_t *sizes = numbers_in(ends) + heads->count + 1; /* of the paths; index -1 is none */
    int64_t *known_ends = memset(sizes + labels->count, 0, 8 * (size_t)labels->count);
    sizes[-1] = 0;
    for (int64_t i = 0; i < labels->count; i++)
        sizes[i] = sizes[parents[i]] + (parents[i] >= 0) * gap + labels->sizes[i];
    for (int64_t i = 0; i < heads->count; i++)
        numbers_in(ends)[i] = total += heads->sizes[i] + sizes[lasts[i]] + marks->sizes[1];
    TRY(buffer_reserve(lines, (size_t)total + 1));
    ends->size = 8 * (size_t)heads->count, lines->size = (size_t)total;
    for (int64_t i = 0; i < heads->count; i++) {
        uint8_t *at = put_before(lines->data + numbers_in(ends)[i], marks, 1);
        for (int64_t node = lasts[i]; node >= 0; node = parents[node]) {
            if (known_ends[node]) { /* an earlier line has all the rest */
                at -= sizes[node];
                memcpy(at, lines->data + known_ends[node] - sizes[node], (size_t)sizes[node]);
                break;
            }
            known_ends[node] = at - lines->data;
            at = put_before(at, labels, node);
            at = parents[node] >= 0 ? put_before(at, marks, 0) : at;
        }
        put_before(at, heads, i);
    }
    return DT_OK;
}
