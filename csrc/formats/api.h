/* Scanners for the formats that no library reads fast enough, or not a piece at a time.
 *
 * Each takes a window of the text, and `is_last` says that nothing follows it. */
#ifndef FORMATS_API_H
#define FORMATS_API_H

#include "base/api.h"

/* ---- Newick ---------------------------------------------------------------------------------- */

typedef enum { DT_AT_NODE, DT_IN_LEAF, DT_AFTER_CHILDREN, DT_AFTER_TREE } dt_newick_stage;

typedef enum { DT_BEFORE_COLON, DT_AFTER_COLON, DT_AFTER_LENGTH, DT_IN_NHX } dt_comment_place;

/* The scan of one tree, whose nodes are numbered in preorder. It starts zeroed. */
typedef struct {
    dt_newick_stage stage;
    int64_t count;        /* nodes so far; 0 after the tree if only blanks and comments were left */
    int64_t innermost;    /* of the open nodes */
    dt_buffer open_nodes; /* the distances between them */
    /* Whether a label may end in an edge's number, as {7}. One after a length sets this. */
    bool numbers_edges;
    bool has_remarks; /* comments in words, which are not kept */

    /* What the last call found. */
    dt_buffer bits;
    int64_t bit_count;
    dt_buffer labelled; /* four int64 for each label: node, size, 1 for a leaf, 1 if quoted */
    dt_buffer labels;   /* their bytes, unquoted */
    dt_buffer measured; /* the int64 node of each branch length */
    dt_buffer lengths;  /* doubles, with NaN for one that is spelt as missing */
    dt_buffer numbered; /* two int64 for each numbered edge: its node and its number */
    /* Five int64 for each comment with values: its node, where its inside starts and ends, its
     * dt_comment_place, and 1 for a leaf. */
    dt_buffer comments;
    size_t end;        /* where to go on, or where the fault is */
    const char *fault; /* NULL while the tree is well formed */
} dt_newick;

/* Scans from text[start] to the end of the tree, or as far as the window allows. */
int dt_newick_scan(const uint8_t *text, size_t size, size_t start, bool is_last, dt_newick *tree);
/* Makes a zeroed scan go on from where another has come to. */
int dt_newick_copy(const dt_newick *tree, dt_newick *copy);
void dt_newick_free(dt_newick *tree);

/* A number counts only in its usual spelling, and an integer only if a double holds it too. */
typedef enum { DT_INTEGER_VALUE, DT_FLOAT_VALUE, DT_OTHER_VALUE } dt_value_form;

/* The values of one key in some comments. */
typedef struct {
    dt_buffer key, values;  /* bytes, unquoted */
    dt_buffer nodes, ends;  /* an int64 of each for a value; `ends` starts with one more, 0 */
    dt_value_form form;     /* the most general one */
    dt_comment_place place; /* the latest one */
    bool has_unquoted;
} dt_annotation;

/* Splits comments, given as dt_newick has them, whose insides are &key=value,... or
 * &&NHX:key=value:... It passes over any other. `found` is empty, and gets a dt_annotation for each
 * key. The caller frees it with dt_annotations_free, even after a failure. */
int dt_split_comments(const uint8_t *text, const int64_t *comments, int64_t count,
                      dt_buffer *found);
void dt_annotations_free(dt_buffer *found);

/* ---- XML ------------------------------------------------------------------------------------- */

/* Texts of some nodes: the node and the size of each, as int64, and their bytes. */
typedef struct {
    dt_buffer nodes, sizes, bytes;
} dt_cells;

/* A raw text is spelt as XML. It is there only where the plain one does not tell all: for comments,
 * instructions, indentation and unknown entities. Keys and values are in step, and the key of a raw
 * value ends in "#raw". */
enum {
    DT_XML_TAGS,
    DT_XML_TEXTS,
    DT_XML_TAILS,
    DT_XML_RAW_TEXTS,
    DT_XML_RAW_TAILS,
    DT_XML_KEYS,
    DT_XML_VALUES,
    DT_XML_LISTS
};

/* The scan of one document, whose elements are numbered in preorder. It starts zeroed. */
typedef struct {
    /* The caller's entities, sorted by name. Each is its name and its text, both ended by zeros. */
    const char **entities;
    size_t entity_count;

    int64_t count;
    dt_buffer open_nodes; /* twice the number of each, plus 1 once it has had text of its own */
    int64_t owner;        /* of the text that is being gathered */
    bool is_tail, is_in_cdata;
    dt_buffer plain, raw;
    size_t spelt; /* how much of the plain text the raw one has */

    /* What the last call found. */
    dt_buffer parens; /* a byte each */
    dt_cells cells[DT_XML_LISTS];
} dt_xml;

/* Splits elements into cells, and returns how much of the text it has used, or DT_OUT_OF_RANGE if
 * entities nest too deeply. The text runs from the root's start tag to the end of the file. It must
 * have line feeds only, and a parser must have accepted it, since the scan checks neither its form
 * nor how far its entities expand. At the end, `raw` holds what follows the root. */
int64_t dt_xml_scan(const uint8_t *text, size_t size, bool is_last, dt_xml *scan);
void dt_xml_free(dt_xml *scan);

/* ---- Delimited text -------------------------------------------------------------------------- */

typedef struct {
    int64_t end;            /* of the whole rows */
    int64_t bad_quote;      /* one that opens a field and does not close at its end, or DT_NONE */
    bool has_spaced_quotes; /* spaces stand before some quoted field */
} dt_rows;

/* The text starts with a row. */
dt_rows dt_whole_rows(const uint8_t *text, int64_t size, int delimiter, bool is_last);

/* Appends four int64 for each row that is not blank: its start, its end, the number of its fields,
 * and the line breaks before its end. Blank fields after the first `width` are left off. */
int dt_row_extents(const uint8_t *text, int64_t size, int delimiter, bool is_quoted, int64_t width,
                   dt_buffer *extents);

/* ---- JSON ------------------------------------------------------------------------------------ */

/* Returns how much of the text can be parsed now: up to its last comma outside strings. Appends, in
 * order, the int64 places of the brackets before that which have no match there. Among them, as it
 * closes, comes each container that is too tall for a parser that recurses, as the complements of
 * the places of its two brackets. The text starts outside strings. */
int64_t dt_json_brackets(const uint8_t *text, int64_t size, bool is_last, dt_buffer *brackets);

#endif
