/* Splits XML that a parser has accepted into tags, attributes and texts. */
#include "base/allocation.h"
#include "formats/api.h"

enum { DEEPEST_ENTITY = 64 };

typedef const uint8_t *Place;

static int scan_content(dt_xml *scan, Reader *text, int depth);
static int scan_value(dt_xml *scan, Reader value, int depth);

static size_t size_of(Reader text) { return (size_t)(text.end - text.at); }
static bool is_space(uint8_t byte) { return byte <= ' '; }

static Reader word_of(const char *word) {
    return (Reader){(Place)word, (Place)word + strlen(word)};
}

static bool starts_with(Reader text, const char *word) {
    return size_of(text) >= strlen(word) && memcmp(text.at, word, strlen(word)) == 0;
}

/* Returns the place after the first `word`, or NULL. */
static Place after(Reader text, const char *word) {
    for (; (text.at = memchr(text.at, word[0], size_of(text))); text.at++)
        if (starts_with(text, word))
            return text.at + strlen(word);
    return NULL;
}

static int append(dt_buffer *buffer, Reader text) {
    return buffer_append(buffer, text.at, size_of(text));
}

static inline int add_cell(dt_cells *cells, int64_t node, const void *bytes, size_t size) {
    TRY(buffer_append(&cells->bytes, bytes, size));
    TRY(push(&cells->sizes, (int64_t)size));
    return push(&cells->nodes, node);
}

/* ---- Text ------------------------------------------------------------------------------------ */

static const char *escape_of(uint8_t byte) {
    static const char *const escapes[256] = {
        ['&'] = "&amp;", ['<'] = "&lt;", ['>'] = "&gt;", ['\r'] = "&#13;"};
    return escapes[byte];
}

/* Brings the raw text up to the end of the plain one. */
static int spell(dt_xml *scan) {
    while (scan->spelt < scan->plain.size) {
        Place start = scan->plain.data + scan->spelt, end = scan->plain.data + scan->plain.size;
        Place at = start;
        while (at < end && !escape_of(*at))
            at++;
        TRY(append(&scan->raw, at > start ? (Reader){start, at} : word_of(escape_of(*at))));
        scan->spelt += at > start ? (size_t)(at - start) : 1;
    }
    return DT_OK;
}

static int add_raw(dt_xml *scan, Reader markup) {
    TRY(spell(scan));
    return append(&scan->raw, markup);
}

/* Moves the gathered text to a cell of each list that it needs. */
static int take_text(dt_xml *scan, int64_t node, dt_cells *plain, dt_cells *raw) {
    if (plain)
        TRY(add_cell(plain, node, scan->plain.data, scan->plain.size));
    if (raw) {
        TRY(spell(scan));
        TRY(add_cell(raw, node, scan->raw.data, scan->raw.size));
    }
    scan->plain.size = scan->raw.size = scan->spelt = 0;
    return DT_OK;
}

/* Blanks with a line feed are indentation, unless their element has had text. */
static int end_text(dt_xml *scan) {
    if (scan->open_nodes.size == 0)
        return DT_OK;
    int64_t *innermost = numbers_in(&scan->open_nodes) + count_in(&scan->open_nodes) - 1;
    bool has_feed = false;
    for (size_t i = 0; i < scan->plain.size && !(*innermost & 1); i++) {
        uint8_t byte = scan->plain.data[i];
        has_feed |= byte == '\n';
        *innermost |= byte != '\n' && byte != ' ' && byte != '\t';
    }
    bool is_indentation = has_feed && !(*innermost & 1);
    dt_cells *plain = &scan->cells[scan->is_tail ? DT_XML_TAILS : DT_XML_TEXTS];
    dt_cells *raw = &scan->cells[scan->is_tail ? DT_XML_RAW_TAILS : DT_XML_RAW_TEXTS];
    return take_text(scan, scan->owner, scan->plain.size && !is_indentation ? plain : NULL,
                     scan->raw.size || is_indentation ? raw : NULL);
}

/* ---- References ------------------------------------------------------------------------------ */

static int add_character(dt_buffer *plain, Reader digits) {
    uint32_t code = 0, base = starts_with(digits, "x") ? 16 : 10;
    for (digits.at += base == 16; digits.at < digits.end; digits.at++)
        code = code * base + (*digits.at & 15u) + (*digits.at > '9' ? 9 : 0);
    static const uint8_t leads[] = {0, 0xc0, 0xe0, 0xf0};
    size_t more = (size_t)(code > 0x7f) + (code > 0x7ff) + (code > 0xffff);
    uint8_t bytes[4];
    for (size_t i = more; i > 0; i--, code >>= 6)
        bytes[i] = (uint8_t)(0x80 | (code & 63));
    bytes[0] = (uint8_t)(leads[more] | code);
    return buffer_append(plain, bytes, more + 1);
}

/* Returns the entity's text, or NULL. */
static const char *find_entity(const char *const *entities, size_t count, Reader name) {
    for (size_t low = 0, high = count; low < high;) {
        size_t middle = (low + high) / 2, size = strlen(entities[middle]);
        int order = memcmp(entities[middle], name.at, size < size_of(name) ? size : size_of(name));
        if (order == 0 && size == size_of(name))
            return entities[middle] + size + 1;
        if (order < 0 || (order == 0 && size < size_of(name)))
            low = middle + 1;
        else
            high = middle;
    }
    return NULL;
}

/* The reference runs from its ampersand past its semicolon. */
static int add_reference(dt_xml *scan, Reader reference, bool is_in_value, int depth) {
    static const char *const predefined[] = {"amp\0&", "apos\0'", "gt\0>", "lt\0<", "quot\0\""};
    Reader name = {reference.at + 1, reference.end - 1};
    if (starts_with(name, "#"))
        return add_character(&scan->plain, (Reader){name.at + 1, name.end});
    const char *found = find_entity(predefined, sizeof predefined / sizeof *predefined, name);
    if (found)
        return append(&scan->plain, word_of(found));
    if (!(found = find_entity(scan->entities, scan->entity_count, name))) {
        TRY(add_raw(scan, reference));
        TRY(append(&scan->plain, reference));
        scan->spelt = scan->plain.size;
        return DT_OK;
    }
    if (depth == DEEPEST_ENTITY)
        return DT_OUT_OF_RANGE;
    Reader text = word_of(found);
    return is_in_value ? scan_value(scan, text, depth + 1) : scan_content(scan, &text, depth + 1);
}

/* ---- Tags ------------------------------------------------------------------------------------ */

static int scan_value(dt_xml *scan, Reader value, int depth) {
    while (value.at < value.end) {
        Place end = value.at;
        while (end < value.end && *end != '&' && *end >= ' ')
            end++;
        if (end > value.at)
            TRY(append(&scan->plain, (Reader){value.at, end}));
        else if (*end == '&' && (end = after(value, ";")))
            TRY(add_reference(scan, (Reader){value.at, end}, true, depth));
        else {
            TRY(append(&scan->plain, word_of(" ")));
            end = value.at + 1;
        }
        value.at = end;
    }
    return DT_OK;
}

static int add_attribute(dt_xml *scan, Reader key, Reader value, int depth) {
    dt_cells *keys = &scan->cells[DT_XML_KEYS], *values = &scan->cells[DT_XML_VALUES];
    TRY(scan_value(scan, value, depth));
    TRY(add_cell(keys, scan->owner, key.at, size_of(key)));
    if (scan->raw.size) {
        TRY(add_cell(keys, scan->owner, key.at, size_of(key)));
        TRY(append(&keys->bytes, word_of("#raw")));
        numbers_in(&keys->sizes)[count_in(&keys->sizes) - 1] += 4;
    }
    return take_text(scan, scan->owner, values, scan->raw.size ? values : NULL);
}

static Reader take_name(Reader *tag) {
    while (tag->at < tag->end && is_space(*tag->at))
        tag->at++;
    Place start = tag->at;
    while (tag->at < tag->end && !is_space(*tag->at) && *tag->at != '=' && *tag->at != '/')
        tag->at++;
    return (Reader){start, tag->at};
}

/* The tag is what lies between the angle brackets. */
static int open_element(dt_xml *scan, Reader tag, int depth) {
    scan->owner = scan->count++;
    scan->is_tail = false;
    Reader name = take_name(&tag);
    TRY(add_cell(&scan->cells[DT_XML_TAGS], scan->owner, name.at, size_of(name)));
    while (size_of(name = take_name(&tag))) {
        while (tag.at < tag.end && *tag.at != '"' && *tag.at != '\'')
            tag.at++;
        Place end = tag.at < tag.end ? memchr(tag.at + 1, *tag.at, size_of(tag) - 1) : NULL;
        if (!end)
            break;
        TRY(add_attribute(scan, name, (Reader){tag.at + 1, end}, depth));
        tag.at = end + 1;
    }
    TRY(push(&scan->open_nodes, 2 * scan->owner));
    return buffer_append(&scan->parens, "\1", 1);
}

static int close_element(dt_xml *scan) {
    if (scan->open_nodes.size == 0)
        return DT_OK;
    scan->owner = pop(&scan->open_nodes) / 2;
    scan->is_tail = true;
    return buffer_append(&scan->parens, "\0", 1);
}

static Place after_tag(Reader text) {
    for (Place at = text.at; at < text.end; at++) {
        if (*at == '>')
            return at + 1;
        if ((*at == '"' || *at == '\'') && !(at = memchr(at + 1, *at, (size_t)(text.end - at - 1))))
            break;
    }
    return NULL;
}

static int add_tag(dt_xml *scan, Reader tag, int depth) {
    bool is_end = tag.at[1] == '/';
    TRY(end_text(scan));
    if (!is_end)
        TRY(open_element(scan, (Reader){tag.at + 1, tag.end - 1}, depth));
    return is_end || tag.end[-2] == '/' ? close_element(scan) : DT_OK;
}

/* ---- Content --------------------------------------------------------------------------------- */

/* Stops before a piece of markup that is not whole. */
static int scan_content(dt_xml *scan, Reader *text, int depth) {
    for (Place end; text->at < text->end; text->at = end) {
        Place at = text->at;
        if (scan->is_in_cdata) {
            /* The last two bytes may be the start of the section's end. */
            if (!(end = after(*text, "]]>")) && size_of(*text) <= 2)
                break;
            scan->is_in_cdata = !end;
            TRY(append(&scan->plain, (Reader){at, end ? end - 3 : text->end - 2}));
            end = end ? end : text->end - 2;
        } else if (*at == '&') {
            if (!(end = after(*text, ";")))
                break;
            TRY(add_reference(scan, (Reader){at, end}, false, depth));
        } else if (*at != '<') {
            for (end = at; end < text->end && *end != '<' && *end != '&';)
                end++;
            TRY(append(&scan->plain, (Reader){at, end}));
        } else if (starts_with(*text, "<![CDATA[")) {
            scan->is_in_cdata = true;
            end = at + 9;
        } else if (starts_with(*text, "<!--") || starts_with(*text, "<?")) {
            bool is_comment = at[1] == '!';
            Reader inside = {at + (is_comment ? 4 : 2), text->end};
            if (!(end = after(inside, is_comment ? "-->" : "?>")))
                break;
            TRY(add_raw(scan, (Reader){at, end}));
        } else {
            if (!(end = after_tag(*text)))
                break;
            TRY(add_tag(scan, (Reader){at, end}, depth));
        }
    }
    return DT_OK;
}

int64_t dt_xml_scan(const uint8_t *text, size_t size, bool is_last, dt_xml *scan) {
    scan->parens.size = 0;
    for (dt_cells *cells = scan->cells; cells < scan->cells + DT_XML_LISTS; cells++)
        cells->nodes.size = cells->sizes.size = cells->bytes.size = 0;
    Reader rest = {text, text + size};
    TRY(scan_content(scan, &rest, 0));
    if (is_last)
        TRY(spell(scan));
    return rest.at - text;
}

void dt_xml_free(dt_xml *scan) {
    for (dt_cells *cells = scan->cells; cells < scan->cells + DT_XML_LISTS; cells++) {
        dt_buffer_free(&cells->nodes);
        dt_buffer_free(&cells->sizes);
        dt_buffer_free(&cells->bytes);
    }
    dt_buffer_free(&scan->open_nodes);
    dt_buffer_free(&scan->plain);
    dt_buffer_free(&scan->raw);
    dt_buffer_free(&scan->parens);
}
