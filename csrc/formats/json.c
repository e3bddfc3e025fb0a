/* Finds the brackets of JSON that a parser of whole values cannot be given. */
#include "base/allocation.h"
#include "formats/api.h"

enum { GREATEST_HEIGHT = 64 };

/* The place of the quote that closes a string, or at least `size`. */
static int64_t end_of_string(const uint8_t *text, int64_t at, int64_t size) {
    for (at++; at < size && text[at] != '"';)
        at += 1 + (text[at] == '\\');
    return at;
}

static int64_t last_comma(const uint8_t *text, int64_t size) {
    int64_t last = 0;
    for (int64_t at = 0; at < size; at++)
        if (text[at] == '"')
            at = end_of_string(text, at, size);
        else if (text[at] == ',')
            last = at;
    return last;
}

/* `open` holds the place of each open bracket, and the height of what it has held so far. */
static int close_bracket(int64_t at, dt_buffer *open, dt_buffer *brackets) {
    if (open->size == 0)
        return push(brackets, at);
    int64_t height = pop(open), start = pop(open);
    if (height == GREATEST_HEIGHT) /* it is parsed apart, and so adds nothing to the outer height */
        return buffer_append(brackets, (int64_t[]){~start, ~at}, 16);
    if (open->size > 0) {
        int64_t *outer = numbers_in(open) + count_in(open) - 1;
        *outer = greater(*outer, height + 1);
    }
    return DT_OK;
}

static int find_brackets(const uint8_t *text, int64_t size, dt_buffer *open, dt_buffer *brackets) {
    for (int64_t at = 0; at < size; at++)
        if (text[at] == '"')
            at = end_of_string(text, at, size);
        else if (text[at] == '[' || text[at] == '{')
            TRY(buffer_append(open, (int64_t[]){at, 0}, 16));
        else if (text[at] == ']' || text[at] == '}')
            TRY(close_bracket(at, open, brackets));
    for (int64_t i = 0; i < count_in(open); i += 2)
        TRY(push(brackets, numbers_in(open)[i]));
    return DT_OK;
}

int64_t dt_json_brackets(const uint8_t *text, int64_t size, bool is_last, dt_buffer *brackets) {
    dt_buffer open = {0};
    int64_t end = is_last ? size : last_comma(text, size);
    int status = find_brackets(text, end, &open, brackets);
    dt_buffer_free(&open);
    return status == DT_OK ? end : status;
}
