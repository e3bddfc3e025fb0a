/* Finds where rows end, which only the quotes before them can tell. */
#include "base/allocation.h"
#include "formats/api.h"

static bool is_break(int c) { return c == '\n' || c == '\r'; }

static int64_t next_quote(const uint8_t *text, int64_t from, int64_t size) {
    const uint8_t *found = from < size ? memchr(text + from, '"', (size_t)(size - from)) : NULL;
    return found ? found - text : size;
}

static int64_t closing_quote(const uint8_t *text, int64_t opening, int64_t size) {
    int64_t at = next_quote(text, opening + 1, size);
    while (at + 1 < size && text[at + 1] == '"')
        at = next_quote(text, at + 2, size);
    return at;
}

dt_rows dt_whole_rows(const uint8_t *text, int64_t size, int delimiter, bool is_last) {
    dt_rows rows = {0, DT_NONE, false};
    size -= !is_last && size > 0 && text[size - 1] == '\r'; /* a line feed may follow */
    for (int64_t at = 0; at < size;) {
        int64_t quote = next_quote(text, at, size), end = quote, start = quote;
        while (end > at && !is_break(text[end - 1]))
            end--;
        rows.end = end > at ? end : rows.end;
        at = quote + 1;
        while (start > 0 && text[start - 1] == ' ' && delimiter > ' ')
            start--;
        if (quote == size ||
            (start > 0 && text[start - 1] != delimiter && !is_break(text[start - 1])))
            continue;
        int64_t after = closing_quote(text, quote, size) + 1;
        if (after >= size && !is_last)
            return rows;
        if (after == size ||
            (after < size && (text[after] == delimiter || is_break(text[after])))) {
            rows.has_spaced_quotes |= start < quote;
            at = after;
        } else if (start == quote) {
            rows.bad_quote = quote;
            return rows;
        }
    }
    rows.end = is_last ? size : rows.end;
    return rows;
}

static bool is_blank(const uint8_t *text, int64_t from, int64_t to) {
    while (from < to && (text[from] == ' ' || text[from] == '\t' || text[from] == 0x1a))
        from++;
    return from == to;
}

static int64_t breaks_in(const uint8_t *text, int64_t from, int64_t to, int64_t size) {
    int64_t count = 0;
    for (int64_t at = from; at < to; at++)
        count += text[at] == '\n' || (text[at] == '\r' && (at + 1 == size || text[at + 1] != '\n'));
    return count;
}

int dt_row_extents(const uint8_t *text, int64_t size, int delimiter, bool is_quoted, int64_t width,
                   dt_buffer *extents) {
    for (int64_t at = 0, breaks = 0; at < size; at++) {
        int64_t start = at, end = at, fields = 0, kept = 0;
        bool is_filled = false;
        for (;; at++) {
            int64_t from = at;
            bool has_text = false;
            if (is_quoted && at < size && text[at] == '"') {
                at = closing_quote(text, from, size);
                has_text = !is_blank(text, from + 1, at);
                breaks += breaks_in(text, from, at, size);
                from = at += at < size;
            }
            while (at < size && text[at] != delimiter && !is_break(text[at]))
                at++;
            has_text |= !is_blank(text, from, at);
            is_filled |= has_text;
            if (++fields <= width || has_text) {
                end = at;
                kept = fields;
            }
            if (at == size || text[at] != delimiter)
                break;
        }
        int64_t extent[] = {start, end, kept, breaks};
        if (is_filled)
            TRY(buffer_append(extents, extent, sizeof extent));
        breaks += breaks_in(text, at, at + (at < size), size);
    }
    return DT_OK;
}
