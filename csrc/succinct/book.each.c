/* A graph in a book, after Jacobson. A page's edges do not cross, so they are parentheses.
 *
 *   | vertices | pages | for each parenthesis, its page * vertices + its vertex, sparse |
 *
 * The pages' parentheses lie end to end in one shape. */
#include "kernels/chosen.h"

#include <stdlib.h>

#include "succinct/ranked.h"

typedef struct {
    dt_tool tool;
    int64_t pages;
    Sparse owners;
} Book;

static int open_book(dt_tool *tool, Opener *opener) {
    Book *book = (Book *)tool;
    TRY(book->pages = take_number(opener, tool->shape->length / 2 + 1));
    TRY(take_sparse(opener, &book->owners, true));
    REQUIRE_SOUND(book->owners.low.count == tool->shape->length &&
                  book->pages <= TOOL_LIMIT / greater(tool->length, 1) &&
                  book->owners.limit == book->pages * tool->length);
    return DT_OK;
}

static int64_t far_end(const Book *book, int64_t at) {
    bool opens = ask_shape(&book->tool, DT_BIT, at, 0);
    at = ask_shape(&book->tool, opens ? DT_FIND_CLOSE : DT_FIND_OPEN, at, 0);
    return sparse_at(&book->owners, at) % book->tool.length;
}

/* If two vertices share an edge, one such is the innermost pair that spans all between them. */
static bool are_joined(const Book *book, int64_t low, int64_t high) {
    int64_t from = sparse_rank(&book->owners, low), to = sparse_rank(&book->owners, low + 1);
    if (from == to)
        return false;
    if (low == high) {
        for (int64_t at = from; at < to; at++)
            if (far_end(book, at) == low % book->tool.length)
                return true;
        return false;
    }
    int64_t start = sparse_rank(&book->owners, high);
    if (start == sparse_rank(&book->owners, high + 1) || ask_shape(&book->tool, DT_BIT, start, 0))
        return false;
    int64_t least = ask_shape(&book->tool, DT_RANGE_MIN, to - 1, start);
    int64_t close = ask_shape(&book->tool, DT_FORWARD_SEARCH, least + 1, -1) - 1;
    return close >= 0 && sparse_at(&book->owners, close) == high &&
           far_end(book, close) == low % book->tool.length;
}

static int64_t ask(const Book *book, dt_request question, Asked asked) {
    int64_t count = book->tool.length, degree = 0;
    REQUIRE_NODE(asked.first, count);
    if (question == DT_ASK_HAS && !is_below(asked.second, count))
        return DT_UNKNOWN_SECOND;
    for (int64_t start = 0; start < book->owners.limit; start += count) {
        if (question == DT_ASK_DEGREE)
            degree += sparse_rank(&book->owners, start + asked.first + 1) -
                      sparse_rank(&book->owners, start + asked.first);
        else if (are_joined(book, start + lesser(asked.first, asked.second),
                            start + greater(asked.first, asked.second)))
            return true;
    }
    return degree;
}

ANSWER_EACH(answer, ask)

static int by_number(const void *first, const void *second) {
    int64_t one = *(const int64_t *)first, other = *(const int64_t *)second;
    return (one > other) - (one < other);
}

static int list(const dt_tool *tool, dt_request question, Asked asked, dt_buffer *values) {
    (void)question;
    const Book *book = (const Book *)tool;
    int64_t first = count_in(values);
    REQUIRE_NODE(asked.first, tool->length);
    for (int64_t key = asked.first; key < book->owners.limit; key += tool->length)
        for (int64_t at = sparse_rank(&book->owners, key),
                     end = sparse_rank(&book->owners, key + 1);
             at < end; at++)
            TRY(push(values, far_end(book, at)));
    if (count_in(values) > first)
        qsort(numbers_in(values) + first, (size_t)(count_in(values) - first), 8, by_number);
    return DT_OK;
}

const ToolType OWN(book_tool) = {
    .size = sizeof(Book), .has_shape = true, .open = open_book, .answer = answer, .list = list};

END_OF_KERNELS
