/* Building the table of block_minima.h. */
#include "tree/block_minima.h"

enum { QUERIES_PER_BLOCK = 2, LEAST_QUERIES = 64 };

void minima_build(BlockMinima *minima, const dt_view *view, int64_t query_count) {
    *minima = (BlockMinima){0};
    if (query_count < LEAST_QUERIES ||
        query_count < QUERIES_PER_BLOCK * (view->length / BLOCK_BITS))
        return;
    int64_t count = 0, handles = 0;
    Handle first = place_at(view, 0).block;
    for (Handle block = first; block; block = view->outline->next(view, block), count++)
        handles = greater(handles, block + 1);
    int levels = bit_width((uint64_t)count);
    int64_t *least = memory_allocate(NULL, (size_t)(8 * (levels + 1) * count + 4 * handles));
    if (!least)
        return;
    *minima = (BlockMinima){count, least, (_Atomic int64_t *)(least + levels * count),
                            (int32_t *)(least + (levels + 1) * count)};

    int64_t order = 0, excess = 0;
    for (Handle block = first; block; block = view->outline->next(view, block), order++) {
        minima->orders[block] = (int32_t)order;
        atomic_init(&minima->ancestors[order], DT_ABSENT);
        least[order] = (excess + view_block(view, block)->min) * (1 << ORDER_BITS) + order;
        excess += view_block(view, block)->excess;
    }
    for (int64_t half = 1; 2 * half <= count; half *= 2, least += count)
        for (order = 0; order + 2 * half <= count; order++)
            least[count + order] = lesser(least[order], least[order + half]);
}

void minima_free(BlockMinima *minima) { memory_release(NULL, minima->least, 0); }
