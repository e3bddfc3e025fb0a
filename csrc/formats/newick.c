/* A Newick scanner. Open nodes wait on a stack in the heap, so depth costs no recursion.
 *
 * It goes in steps, each of which opens or closes one node. A step that meets the end of the window
 * is taken back, and done again in the next. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/allocation.h"
#include "formats/api.h"

enum { END = -1, MOST_DIGITS = 800, LARGEST_EXPONENT = 100000, FAR_NODE = 255, CASE_BIT = 32 };

typedef struct {
    const uint8_t *text;
    size_t size, at;
    bool is_last, wants_more, follows_colon;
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
    if (!has_values && !(scanner->follows_colon && (is_digit(*inside) || *inside == '-')))
        return DT_OK;
    int64_t row[] = {scanner->annotated, (int64_t)start, (int64_t)end, scanner->follows_colon,
                     scanner->tree->stage == DT_IN_LEAF};
    return buffer_append(&scanner->tree->comments, row, sizeof row);
}

static int skip_blanks_and_comments(Scanner *scanner) {
    for (;; scanner->at++) {
        if (peek(scanner) == '[') {
            size_t at = scanner->at;
            for (int64_t depth = 1; depth > 0;) {
                if (++at == scanner->size) {
                    scanner->wants_more = !scanner->is_last;
                    return fail(scanner, "a comment is never closed");
                }
                depth += (scanner->text[at] == '[') - (scanner->text[at] == ']');
            }
            TRY(keep_comment(scanner, scanner->at + 1, at));
            scanner->at = at;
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

static int scan_quoted(Scanner *scanner) {
    for (size_t start = scanner->at++;; scanner->at++) {
        if (peek(scanner) == END) {
            scanner->at = start;
            return fail(scanner, "a quote is never closed");
        }
        if (peek(scanner) == '\'') {
            scanner->at++;
            if (peek(scanner) != '\'')
                return DT_OK;
        }
        TRY(append_byte(&scanner->tree->labels, peek(scanner)));
    }
}

/* Some programs wrap lines in the middle of a label, so line breaks are dropped. */
static int scan_unquoted(Scanner *scanner) {
    dt_buffer *labels = &scanner->tree->labels;
    size_t end = labels->size;
    for (int c; !ends_label(c = peek(scanner)); scanner->at++) {
        if (c < ' ' && !is_blank(c))
            return fail(scanner, "a control character stands in a label; is this a text file?");
        if (c != '\n' && c != '\r')
            TRY(append_byte(labels, c));
        if (!is_blank(c))
            end = labels->size;
    }
    labels->size = end;
    return DT_OK;
}

static int scan_label(Scanner *scanner) {
    dt_newick *tree = scanner->tree;
    size_t start = tree->labels.size;
    if (ends_label(peek(scanner)))
        return DT_OK;
    TRY(peek(scanner) == '\'' ? scan_quoted(scanner) : scan_unquoted(scanner));
    int64_t row[] = {tree->innermost, (int64_t)(tree->labels.size - start),
                     tree->stage == DT_IN_LEAF};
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

static bool ends_number(int c) { return ends_label(c) || is_blank(c); }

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
    scanner->follows_colon = true;
    TRY(skip_blanks_and_comments(scanner));
    size_t start = scanner->at;
    double length;
    if (ends_label(peek(scanner)))
        return DT_OK;
    if (!scan_number(scanner, &length)) {
        scanner->at = start;
        return fail(scanner, "a branch length is not a number (a label with ':' needs quotes)");
    }
    TRY(push(&scanner->tree->measured, scanner->tree->innermost));
    TRY(buffer_append(&scanner->tree->lengths, &length, sizeof length));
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
    scanner->follows_colon = false;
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

enum { FINDINGS = 5 };
#define FINDINGS_OF(tree)                                                                          \
    {&tree->labelled, &tree->labels, &tree->measured, &tree->lengths, &tree->comments}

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
    return buffer_append(&copy->open_nodes, tree->open_nodes.data, tree->open_nodes.size);
}

void dt_newick_free(dt_newick *tree) {
    dt_buffer *findings[] = FINDINGS_OF(tree);
    for (int i = 0; i < FINDINGS; i++)
        dt_buffer_free(findings[i]);
    dt_buffer_free(&tree->bits);
    dt_buffer_free(&tree->open_nodes);
}
