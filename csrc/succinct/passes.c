/* Linear passes over plain arrays of numbers, for building tools. */
#include "succinct/tool.h"

void dt_list_cycles(int64_t *values, int64_t count, int64_t *order, uint8_t *is_start) {
    for (int64_t start = 0, done = 0; start < count; start++) {
        for (int64_t at = start, next; (next = values[at]) != DT_NONE; at = next) {
            is_start[done] = at == start;
            order[done++] = at, values[at] = DT_NONE;
        }
    }
}

/* From the right, so the parentheses are written backwards. */
int dt_cartesian_tree(const int64_t *keys, int64_t count, uint8_t *bits) {
    dt_buffer open = {0};
    int status = DT_OK;
    for (int64_t i = count - 1, at = 2 * count; i >= -1 && status == DT_OK; i--, at--) {
        for (; open.size && (i < 0 || numbers_in(&open)[count_in(&open) - 1] >= keys[i]);
             pop(&open))
            at--, bits[at / 8] |= (uint8_t)(1 << at % 8);
        status = i < 0 ? DT_OK : push(&open, keys[i]);
    }
    dt_buffer_free(&open);
    return status;
}

/* A tournament over the pages, each by where its innermost open edge ends. */
static void set_room(int64_t *rooms, int64_t at, int64_t room) {
    for (rooms[at] = room; at > 1; at /= 2)
        rooms[at / 2] = greater(rooms[at], rooms[at ^ 1]);
}

int dt_choose_pages(const int64_t *left, const int64_t *right, const int64_t *by_right,
                    int64_t count, int64_t *pages) {
    int64_t size = (int64_t)1 << bit_width((uint64_t)count);
    int64_t *rooms = memory_allocate(NULL, 8 * (size_t)(2 * size + count));
    if (!rooms)
        return DT_NO_MEMORY;
    int64_t *outer = rooms + 2 * size;
    for (int64_t i = 0; i < 2 * size; i++)
        rooms[i] = INT64_MAX;
    for (int64_t edge = 0, closed = 0; edge < count; edge++) {
        for (; right[by_right[closed]] <= left[edge]; closed++)
            set_room(rooms, size + pages[by_right[closed]], outer[by_right[closed]]);
        int64_t at = 1;
        while (at < size)
            at = 2 * at + (rooms[2 * at] < right[edge]);
        pages[edge] = at - size, outer[edge] = rooms[at];
        set_room(rooms, at, right[edge]);
    }
    memory_release(NULL, rooms, 0);
    return DT_OK;
}
