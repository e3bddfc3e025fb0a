/* Points, which are also the pairs of a relation. They are sorted by x and then by y.
 *
 *   | length | each x, sparse | the different y, sparse | each y's rank among them, as a matrix |
 */
#include "kernels/chosen.h"

#include "succinct/matrix.h"

typedef struct {
    dt_tool tool;
    Sparse x, y;
    Matrix matrix;
} Grid;

static int open_grid(dt_tool *tool, Opener *opener) {
    Grid *grid = (Grid *)tool;
    TRY(take_sparse(opener, &grid->x, true));
    TRY(take_sparse(opener, &grid->y, false));
    TRY(take_matrix(opener, &grid->matrix, tool->length, LEAN_SELECT));
    REQUIRE_SOUND(grid->x.low.count == tool->length && !grid->matrix.is_coded);
    return DT_OK;
}

/* Points from..to, with the ranks low..high. */
typedef struct {
    int64_t from, to, low, high;
} Window;

static int window_of(const Grid *grid, dt_request question, Asked asked, Window *window) {
    if (question != DT_ASK_COUNT && question != DT_ASK_POINTS) {
        if (asked.first < 0 || (question == DT_ASK_HAS && asked.second < 0))
            return DT_OUT_OF_RANGE;
        int64_t one = lesser(asked.first, TOOL_LIMIT), other = lesser(asked.second, TOOL_LIMIT);
        if (question == DT_ASK_HAS)
            asked = (Asked){one, one + 1, other, other + 1};
        else if (question == DT_ASK_ROW || question == DT_ASK_ROW_SIZE)
            asked = (Asked){one, one + 1, 0, TOOL_LIMIT};
        else
            asked = (Asked){0, TOOL_LIMIT, one, one + 1};
    }
    int64_t from = sparse_rank(&grid->x, asked.first), low = sparse_rank(&grid->y, asked.third);
    *window = (Window){from, greater(from, sparse_rank(&grid->x, asked.second)), low,
                       greater(low, sparse_rank(&grid->y, asked.fourth))};
    return DT_OK;
}

static int64_t ask(const Grid *grid, dt_request question, Asked asked) {
    Window in;
    TRY(window_of(grid, question, asked, &in));
    if (question == DT_ASK_ROW_SIZE)
        return in.to - in.from;
    return count_below(&grid->matrix, in.from, in.to, in.high) -
           count_below(&grid->matrix, in.from, in.to, in.low);
}

ANSWER_EACH(answer, ask)

/* Lists by y and then by x. It recurses as deep as the matrix is high. */
static int report(const Grid *grid, dt_request question, Window in, int depth, int64_t least,
                  dt_buffer *values) {
    const Matrix *matrix = &grid->matrix;
    int64_t span = (int64_t)1 << (matrix->height - depth);
    if (in.from == in.to || least >= in.high || least + span <= in.low)
        return DT_OK;
    for (int bit = 0; bit < 2 && span > 1; bit++) {
        Window below = {step_down(&matrix->levels[depth], in.from, bit),
                        step_down(&matrix->levels[depth], in.to, bit), in.low, in.high};
        TRY(report(grid, question, below, depth + 1, least + bit * span / 2, values));
    }
    for (int64_t at = in.from; at < in.to && span == 1; at++) {
        if (question != DT_ASK_ROW) {
            int64_t point = ascend(matrix, leaf_of_symbol(matrix, least).code, at);
            TRY(push(values, sparse_at(&grid->x, point)));
        }
        if (question != DT_ASK_COLUMN)
            TRY(push(values, sparse_at(&grid->y, least)));
    }
    return DT_OK;
}

static int list(const dt_tool *tool, dt_request question, Asked asked, dt_buffer *values) {
    Window in;
    TRY(window_of((const Grid *)tool, question, asked, &in));
    return in.low < in.high ? report((const Grid *)tool, question, in, 0, 0, values) : DT_OK;
}

const ToolType OWN(grid_tool) = {
    .size = sizeof(Grid), .open = open_grid, .answer = answer, .list = list};

END_OF_KERNELS
