/* A Newick scanner. Open nodes wait on a stack in the heap, so depth costs no recursion.
 *
 * It goes in steps, each of which opens or closes one node. A step that meets the end of the window
 * is taken back, and done again in the next. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/allocation.h"
#include "codes/strings.h"
#include "formats/api.h"

enum { END = -1, MOST_DIGITS = 800, LARGEST_EXPONENT = 100000, FAR_NODE = 255, CASE_BIT = 32 };

typedef struct {
    const uint8_t *text;
    size_t size, at;
    bool is_last, wants_more;
    dt_comment_place place;
    int64_t annotated; /* the node that a comment here belongs to */
    dt_newick *tree;
} Scanner;

static int peek(Scanner *scanner) {
    if (scanner->at < scanner->size)
        return scanner->text[scanner->at];
    scanner->wants_more = !scanner->is_last;
    return END;
}

static int fail(Scanner *scanner, const char *fault) {
    scanner->tree->fault = fault;
    return DT_BAD_RECORD;
}

static bool is_blank(int c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
static bool is_digit(int c) { return c >= '0' && c <= '9'; }
static bool ends_label(int c) {
    return c == END || c == '(' || c == ')' || c == ',' || c == ':' || c == ';' || c == '[';
}

static int keep_comment(Scanner *scanner, size_t start, size_t end) {
    const uint8_t *inside = scanner->text + start;
    bool has_values = *inside == '&' && memchr(inside, '=', end - start);
    if (!has_values &&
        !(scanner->place != DT_BEFORE_COLON && (is_digit(*inside) || *inside == '-'))) {
        scanner->tree->has_remarks |= *inside != '&';
        return DT_OK;
    }
    int64_t row[] = {scanner->annotated, (int64_t)start, (int64_t)end, scanner->place,
                     scanner->tree->stage == DT_IN_LEAF};
    return buffer_append(&scanner->tree->comments, row, sizeof row);
}

/* Returns NULL if there is none. Comments nest. */
static const uint8_t *closing_bracket(const uint8_t *at, const uint8_t *end) {
    const uint8_t *closing = at;
    for (int64_t depth = 1; depth > 0; depth--, at = closing) {
        if (!(closing = memchr(at + 1, ']', (size_t)(end - at - 1))))
            return NULL;
        while ((at = memchr(at + 1, '[', (size_t)(closing - at - 1))))
            depth++;
    }
    return closing;
}

static int skip_blanks_and_comments(Scanner *scanner) {
    for (const uint8_t *text = scanner->text;; scanner->at++) {
        if (peek(scanner) == '[') {
            const uint8_t *closing = closing_bracket(text + scanner->at, text + scanner->size);
            if (!closing) {
                scanner->wants_more = !scanner->is_last;
                return fail(scanner, "a comment is never closed");
            }
            TRY(keep_comment(scanner, scanner->at + 1, (size_t)(closing - text)));
            scanner->at = (size_t)(closing - text);
        } else if (!is_blank(peek(scanner))) {
            return DT_OK;
        }
    }
}

static int append_byte(dt_buffer *buffer, int byte) {
    return buffer_append(buffer, &(uint8_t){(uint8_t)byte}, 1);
}

static int append_bit(dt_newick *tree, int bit) {
    if (tree->bit_count % 8 == 0)
        TRY(append_byte(&tree->bits, 0));
    tree->bits.data[tree->bits.size - 1] |= (uint8_t)(bit << tree->bit_count++ % 8);
    return DT_OK;
}

/* A distance takes a byte, or else eight and then FAR_NODE. */
static int push_node(dt_newick *tree) {
    int64_t distance = tree->count - tree->innermost;
    if (distance >= FAR_NODE)
        TRY(push(&tree->open_nodes, distance));
    tree->innermost = tree->count++;
    return append_byte(&tree->open_nodes, (int)lesser(distance, FAR_NODE));
}

static void pop_node(dt_newick *tree) {
    dt_buffer *stack = &tree->open_nodes;
    int64_t distance = stack->data[--stack->size];
    if (distance == FAR_NODE)
        memcpy(&distance, stack->data + (stack->size -= 8), 8);
    tree->innermost -= distance;
}

/* Passes a number in braces and returns it, or else stays and returns DT_NONE. */
static int64_t pass_edge_number(Scanner *scanner) {
    size_t start = scanner->at;
    int64_t number = 0;
    if (peek(scanner) != '{')
        return DT_NONE;
    for (scanner->at++; is_digit(peek(scanner)) && scanner->at - start <= 18; scanner->at++)
        number = 10 * number + peek(scanner) - '0';
    if (peek(scanner) == '}' && scanner->at++ > start + 1)
        return number;
    scanner->at = start;
    return DT_NONE;
}

static bool is_at_edge_number(Scanner *scanner) {
    size_t start = scanner->at;
    bool is_number = pass_edge_number(scanner) != DT_NONE;
    scanner->at = start;
    return is_number;
}

static int scan_edge_number(Scanner *scanner) {
    dt_newick *tree = scanner->tree;
    int64_t row[] = {tree->innermost, pass_edge_number(scanner)};
    if (row[1] == DT_NONE)
        return DT_OK;
    TRY(buffer_append(&tree->numbered, row, sizeof row));
    TRY(skip_blanks_and_comments(scanner));
    tree->numbers_edges |= !scanner->wants_more;
    return DT_OK;
}

static bool is_at_label_end(Scanner *scanner) {
    int c = peek(scanner);
    return ends_label(c) ||
           (c == '{' && scanner->tree->numbers_edges && is_at_edge_number(scanner));
}

static int scan_quoted(Scanner *scanner, int quote) {
    for (size_t start = scanner->at++;; scanner->at++) {
        if (peek(scanner) == END) {
            scanner->at = start;
            return fail(scanner, "a quote is never closed");
        }
        if (peek(scanner) == quote) {
            scanner->at++;
            if (peek(scanner) != quote)
                return DT_OK;
        }
        TRY(append_byte(&scanner->tree->labels, peek(scanner)));
    }
}

/* Some programs wrap lines in the middle of a label, so line breaks are dropped. */
static int scan_unquoted(Scanner *scanner) {
    dt_buffer *labels = &scanner->tree->labels;
    size_t end = labels->size;
    bool is_in_quotes = false;
    for (int before = ' '; !is_at_label_end(scanner); scanner->at++) {
        int c = peek(scanner);
        if (c < ' ' && !is_blank(c))
            return fail(scanner, "a control character stands in a label; is this a text file?");
        if (c == '"')
            is_in_quotes = !is_in_quotes && (is_blank(before) || before == '_');
        if (c != '\n' && c != '\r')
            TRY(append_byte(labels, c));
        if (!is_blank(c))
            end = labels->size;
        before = c;
    }
    labels->size = end;
    return is_in_quotes ? fail(scanner, "a label ends inside double quotes; put single quotes "
                                        "around all of it")
                        : DT_OK;
}

/* Double quotes count only around a whole label, and not as in "Candidatus" Liberibacter. */
static int scan_label(Scanner *scanner) {
    dt_newick *tree = scanner->tree;
    size_t start = tree->labels.size, first = scanner->at;
    if (is_at_label_end(scanner))
        return DT_OK;
    int quote = peek(scanner);
    bool is_quoted = quote == '\'' || quote == '"';
    if (is_quoted)
        TRY(scan_quoted(scanner, quote));
    while (is_blank(peek(scanner)))
        scanner->at++;
    if (quote == '"' && !is_at_label_end(scanner))
        is_quoted = false, tree->labels.size = start, scanner->at = first;
    if (!is_quoted)
        TRY(scan_unquoted(scanner));
    int64_t row[] = {tree->innermost, (int64_t)(tree->labels.size - start),
                     tree->stage == DT_IN_LEAF, is_quoted};
    TRY(buffer_append(&tree->labelled, row, sizeof row));
    return skip_blanks_and_comments(scanner);
}

static bool scan_sign(Scanner *scanner) {
    int c = peek(scanner);
    scanner->at += c == '-' || c == '+';
    return c == '-';
}

static bool scan_exponent(Scanner *scanner, int *exponent) {
    if (peek(scanner) != 'e' && peek(scanner) != 'E')
        return true;
    scanner->at++;
    bool negative = scan_sign(scanner), has_digits = is_digit(peek(scanner));
    int value = 0;
    for (; is_digit(peek(scanner)); scanner->at++)
        value = (int)lesser(10 * value + peek(scanner) - '0', LARGEST_EXPONENT);
    *exponent += negative ? -value : value;
    return has_digits;
}

/* Up to 15 digits and up to the 22nd power of ten are exact, so one operation rounds rightly. The
 * rest goes to strtod, with no decimal mark, as it would want the locale's. */
static double number_of(char *digits, int count, int exponent) {
    if (count > 15 || abs(exponent) > 22) {
        snprintf(digits + count, 16, "e%d", exponent);
        return strtod(digits, NULL);
    }
    int64_t whole = 0;
    double power = 1;
    for (int i = 0; i < count; i++)
        whole = 10 * whole + digits[i] - '0';
    for (int i = 0; i < abs(exponent); i++)
        power *= 10;
    return exponent < 0 ? (double)whole / power : (double)whole * power;
}

static bool ends_number(int c) { return ends_label(c) || is_blank(c) || c == '{'; }

/* "nan" or "NA", in any letter case. */
static bool scan_missing(Scanner *scanner) {
    int matched = 0;
    for (; matched < 3 && (peek(scanner) | CASE_BIT) == "nan"[matched]; matched++)
        scanner->at++;
    return matched >= 2 && ends_number(peek(scanner));
}

static bool scan_number(Scanner *scanner, double *number) {
    char digits[MOST_DIGITS + 16];
    int count = 0, exponent = 0;
    bool negative = scan_sign(scanner), in_fraction = false;
    if ((peek(scanner) | CASE_BIT) == 'n')
        return *number = NAN, scan_missing(scanner);
    for (int c; is_digit(c = peek(scanner)) || (c == '.' && !in_fraction); scanner->at++) {
        if (count == MOST_DIGITS)
            return false;
        if (c != '.') {
            digits[count++] = (char)c;
            exponent -= in_fraction;
        }
        in_fraction |= c == '.';
    }
    if (count == 0 || !scan_exponent(scanner, &exponent))
        return false;
    *number = number_of(digits, count, exponent) * (negative ? -1 : 1);
    return isfinite(*number) && ends_number(peek(scanner));
}

static int scan_length(Scanner *scanner) {
    if (peek(scanner) != ':')
        return DT_OK;
    scanner->at++;
    scanner->place = DT_AFTER_COLON;
    TRY(skip_blanks_and_comments(scanner));
    size_t start = scanner->at;
    double length;
    if (ends_number(peek(scanner)))
        return DT_OK;
    if (!scan_number(scanner, &length)) {
        scanner->at = start;
        return fail(scanner, "a branch length is not a number (a label with ':' needs quotes)");
    }
    TRY(push(&scanner->tree->measured, scanner->tree->innermost));
    TRY(buffer_append(&scanner->tree->lengths, &length, sizeof length));
    scanner->place = DT_AFTER_LENGTH;
    return skip_blanks_and_comments(scanner);
}

static int open_node(Scanner *scanner) {
    dt_newick *tree = scanner->tree;
    scanner->annotated = tree->count;
    TRY(skip_blanks_and_comments(scanner));
    int c = peek(scanner);
    if (scanner->wants_more)
        return DT_OK;
    if (c == END && tree->count == 0)
        return tree->stage = DT_AFTER_TREE, DT_OK;
    scanner->at += c == '(';
    tree->stage = c == '(' ? DT_AT_NODE : DT_IN_LEAF;
    TRY(push_node(tree));
    return append_bit(tree, 1);
}

static int pass_separator(Scanner *scanner, int c) {
    bool is_inside = scanner->tree->open_nodes.size > 0, ends = c == ';' || c == END;
    if (ends && is_inside)
        return fail(scanner, "the tree ends while a '(' is still open");
    if (!ends && c != ',' && c != ')')
        return fail(scanner, "expected ',', ')' or ';' after a node");
    if (!ends && !is_inside)
        return fail(scanner, c == ',' ? "a ',' stands outside all parentheses"
                                      : "a ')' has no '(' to match");
    scanner->at += c != END;
    scanner->tree->stage = ends ? DT_AFTER_TREE : c == ',' ? DT_AT_NODE : DT_AFTER_CHILDREN;
    return DT_OK;
}

static int close_node(Scanner *scanner) {
    scanner->annotated = scanner->tree->innermost;
    TRY(skip_blanks_and_comments(scanner));
    TRY(scan_label(scanner));
    TRY(scan_length(scanner));
    TRY(scan_edge_number(scanner));
    scanner->place = DT_BEFORE_COLON;
    int c = peek(scanner);
    if (scanner->wants_more)
        return DT_OK;
    if (c == ':')
        return fail(scanner, "a node has a second ':', as in Rich Newick, which describes a "
                             "network and not a tree");
    pop_node(scanner->tree);
    TRY(append_bit(scanner->tree, 0));
    return pass_separator(scanner, c);
}

enum { FINDINGS = 6 };
#define FINDINGS_OF(tree)                                                                          \
    {&tree->labelled, &tree->labels,   &tree->measured,                                            \
     &tree->lengths,  &tree->numbered, &tree->comments}

int dt_newick_scan(const uint8_t *text, size_t size, size_t start, bool is_last, dt_newick *tree) {
    Scanner scanner = {.text = text, .size = size, .at = start, .is_last = is_last, .tree = tree};
    dt_buffer *findings[] = FINDINGS_OF(tree);
    size_t kept[FINDINGS] = {0};
    int status = DT_OK;
    tree->bits.size = 0, tree->bit_count = 0;
    for (int i = 0; i < FINDINGS; i++)
        findings[i]->size = 0;
    while (status == DT_OK && tree->stage != DT_AFTER_TREE && !scanner.wants_more) {
        start = scanner.at;
        for (int i = 0; i < FINDINGS; i++)
            kept[i] = findings[i]->size;
        status = tree->stage == DT_AT_NODE ? open_node(&scanner) : close_node(&scanner);
    }
    status = tree->fault ? DT_OK : status;
    tree->end = scanner.wants_more ? start : scanner.at;
    for (int i = 0; scanner.wants_more && i < FINDINGS; i++)
        findings[i]->size = kept[i], tree->fault = NULL;
    return status;
}

int dt_newick_copy(const dt_newick *tree, dt_newick *copy) {
    copy->stage = tree->stage, copy->count = tree->count, copy->innermost = tree->innermost;
    copy->numbers_edges = tree->numbers_edges;
    return buffer_append(&copy->open_nodes, tree->open_nodes.data, tree->open_nodes.size);
}

void dt_newick_free(dt_newick *tree) {
    dt_buffer *findings[] = FINDINGS_OF(tree);
    for (int i = 0; i < FINDINGS; i++)
        dt_buffer_free(findings[i]);
    dt_buffer_free(&tree->bits);
    dt_buffer_free(&tree->open_nodes);
}

/* ---- The keys and values inside a comment ---------------------------------------------------- */

typedef struct {
    const uint8_t *start, *end; /* without the blanks and the quotes around it */
    int quote;                  /* or 0 */
} Word;

static const uint8_t *after_blanks(const uint8_t *at, const uint8_t *end) {
    while (at < end && is_blank(*at))
        at++;
    return at;
}

static const uint8_t *after_digits(const uint8_t *at, const uint8_t *end) {
    while (at < end && is_digit(*at))
        at++;
    return at;
}

/* Returns NULL if there is none. A doubled quote stands for itself. */
static const uint8_t *closing_quote(const uint8_t *opening, const uint8_t *end) {
    const uint8_t *at = memchr(opening + 1, *opening, (size_t)(end - opening - 1));
    while (at && at + 1 < end && at[1] == *opening)
        at = memchr(at + 2, *opening, (size_t)(end - at - 2));
    return at;
}

/* Reads up to the separator or to `other_end`. Where commas separate, a set in braces is whole. */
static Word take_word(Reader *reader, int separator, int other_end) {
    const uint8_t *end = reader->end, *start = after_blanks(reader->at, end), *at = start, *closing;
    if (at < end && (*at == '"' || *at == '\'') && (closing = closing_quote(at, end))) {
        reader->at = after_blanks(closing + 1, end);
        if (reader->at == end || *reader->at == separator || *reader->at == other_end)
            return (Word){start + 1, closing, *start};
    }
    for (int64_t depth = 0; at < end && (depth || (*at != separator && *at != other_end)); at++) {
        if (*at == '{' && separator == ',')
            depth++;
        else if (depth && *at == '}')
            depth--;
        else if (depth && *at == '"' && (closing = closing_quote(at, end)))
            at = closing;
    }
    for (reader->at = at; at > start && is_blank(at[-1]);)
        at--;
    return (Word){start, at, 0};
}

static int append_word(dt_buffer *buffer, Word word) {
    if (!word.quote)
        return buffer_append(buffer, word.start, (size_t)(word.end - word.start));
    for (const uint8_t *at = word.start; at < word.end; at += 1 + (*at == word.quote))
        TRY(append_byte(buffer, *at));
    return DT_OK;
}

static dt_value_form form_of(Word word) {
    const uint8_t *end = word.end, *digits = word.start + (word.start < end && *word.start == '-');
    const uint8_t *at = after_digits(digits, end);
    if (at == digits || at - digits > 15 || (*digits == '0' && at - digits > 1))
        return DT_OTHER_VALUE;
    if (at == end)
        return DT_INTEGER_VALUE;
    bool has_point = *at == '.';
    at = after_digits(at + has_point, end);
    if (at == end)
        return DT_FLOAT_VALUE;
    if ((*at | CASE_BIT) != 'e' || ++at == end)
        return DT_OTHER_VALUE;
    bool has_sign = *at == '-' || *at == '+'; /* 12E3 may be a code */
    at += has_sign;
    bool is_exponent = at < end && end - at <= 2 && after_digits(at, end) == end;
    return is_exponent && (has_point || has_sign) ? DT_FLOAT_VALUE : DT_OTHER_VALUE;
}

typedef struct {
    Interner keys;
    dt_buffer key, *found;
    int64_t last; /* the key before, since most comments have theirs in the same order */
} Splitter;

static dt_annotation *annotations_in(const dt_buffer *found) {
    return (dt_annotation *)found->data;
}

/* Returns the key's index among the annotations, where it adds one if need be. */
static int64_t find_key(Splitter *splitter, Word word) {
    String key = {word.start, (size_t)(word.end - word.start)};
    if (word.quote) {
        splitter->key.size = 0;
        TRY(append_word(&splitter->key, word));
        key = (String){splitter->key.data, splitter->key.size};
    }
    int64_t count = strings_count(&splitter->keys.list), index = splitter->last + 1;
    if (index < count && are_equal(key, string_at(&splitter->keys.list, index)))
        return index;
    TRY(index = intern(&splitter->keys, key));
    if (index == count) {
        TRY(buffer_append(splitter->found, &(dt_annotation){0}, sizeof(dt_annotation)));
        TRY(append_word(&annotations_in(splitter->found)[index].key, word));
        TRY(push(&annotations_in(splitter->found)[index].ends, 0));
    }
    return index;
}

/* An item with no key continues the value before it, except that only a number continues one. */
static int split_comment(Splitter *splitter, Reader reader, int64_t node, int64_t place) {
    bool is_nhx = reader.end - reader.at >= 5 && memcmp(reader.at, "&&NHX", 5) == 0;
    bool takes_only_numbers = false;
    int separator = is_nhx ? ':' : ',';
    dt_annotation *own = NULL;
    splitter->last = -1;
    for (reader.at += is_nhx ? 5 : 1; reader.at < reader.end; reader.at += reader.at < reader.end) {
        Word word = take_word(&reader, separator, '=');
        if (reader.at < reader.end && *reader.at == '=') {
            reader.at++;
            Word value = take_word(&reader, separator, separator);
            dt_value_form form = form_of(value);
            TRY(splitter->last = find_key(splitter, word));
            own = annotations_in(splitter->found) + splitter->last;
            TRY(append_word(&own->values, value));
            TRY(push(&own->ends, (int64_t)own->values.size));
            TRY(push(&own->nodes, node));
            own->form = (dt_value_form)greater(own->form, form);
            own->place = (dt_comment_place)greater(own->place, is_nhx ? DT_IN_NHX : place);
            own->has_unquoted |= !value.quote;
            takes_only_numbers = !is_nhx && form != DT_OTHER_VALUE;
        } else if (own && word.start < word.end &&
                   (!takes_only_numbers || form_of(word) != DT_OTHER_VALUE)) {
            TRY(append_byte(&own->values, separator));
            TRY(append_word(&own->values, word));
            numbers_in(&own->ends)[count_in(&own->nodes)] = (int64_t)own->values.size;
            own->form = DT_OTHER_VALUE;
        }
    }
    return DT_OK;
}

int dt_split_comments(const uint8_t *text, const int64_t *comments, int64_t count,
                      dt_buffer *found) {
    Splitter splitter = {.found = found};
    int status = DT_OK;
    for (const int64_t *row = comments; count-- > 0 && status == DT_OK; row += 5)
        if (row[1] < row[2] && text[row[1]] == '&')
            status =
                split_comment(&splitter, (Reader){text + row[1], text + row[2]}, row[0], row[3]);
    interner_free(&splitter.keys);
    dt_buffer_free(&splitter.key);
    return status;
}

void dt_annotations_free(dt_buffer *found) {
    for (size_t i = 0; i < found->size / sizeof(dt_annotation); i++) {
        dt_annotation *own = annotations_in(found) + i;
        dt_buffer_free(&own->key), dt_buffer_free(&own->values);
        dt_buffer_free(&own->nodes), dt_buffer_free(&own->ends);
    }
    dt_buffer_free(found);
}
