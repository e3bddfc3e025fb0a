/* Scanners for the formats that no library reads fast enough, or not a piece at a time.
 *
 * Each takes a window of the text, and `is_last` says that nothing follows it. */
#ifndef FORMATS_API_H
#define FORMATS_API_H

#include "base/api.h"

/* ---- Newick ---------------------------------------------------------------------------------- */

typedef enum { DT_AT_NODE, DT_IN_LEAF, DT_AFTER_CHILDREN, DT_AFTER_TREE } dt_newick_stage;

/* The scan of one tree, whose nodes are numbered in preorder. It starts zeroed. */
typedef struct {
    dt_newick_stage stage;
    int64_t count;        /* nodes so far; 0 after the tree if only blanks and comments were left */
    int64_t innermost;    /* of the open nodes */
    dt_buffer open_nodes; /* the distances between them */

    /* What the last call found. */
    dt_buffer bits;
    int64_t bit_count;
    dt_buffer labelled; /* three int64 for each label: its node, its size, and 1 for a leaf */
    dt_buffer labels;   /* their bytes, unquoted */
    dt_buffer measured; /* the int64 node of each branch length */
    dt_buffer lengths;  /* doubles, with NaN for one that is spelt as missing */
    /* Five int64 for each comment with values: its node, where its inside starts and ends, 1 if it
     * follows the colon, and 1 for a leaf. */
    dt_buffer comments;
    size_t end;        /* where to go on, or where the fault is */
    const char *fault; /* NULL while the tree is well formed */
} dt_newick;

/* Scans from text[start] to the end of the tree, or as far as the window allows. */
int dt_newick_scan(const uint8_t *text, size_t size, size_t start, bool is_last, dt_newick *tree);
/* Makes a zeroed scan go on from where another has come to. */
int dt_newick_copy(const dt_newick *tree, dt_newick *copy);
void dt_newick_free(dt_newick *tree);

/* ---- Delimited text -------------------------------------------------------------------------- */

typedef struct {
    int64_t end;            /* of the whole rows */
    int64_t bad_quote;      /* one that opens a field and does not close at its end, or DT_NONE */
    bool has_spaced_quotes; /* spaces stand before some quoted field */
} dt_rows;

/* The text starts with a row. */
dt_rows dt_whole_rows(const uint8_t *text, int64_t size, int delimiter, bool is_last);

/* ---- JSON ------------------------------------------------------------------------------------ */

/* Returns how much of the text can be parsed now: up to its last comma outside strings. Appends, in
 * order, the int64 places of the brackets before that which have no match there. Among them, as it
 * closes, comes each container that is too tall for a parser that recurses, as the complements of
 * the places of its two brackets. The text starts outside strings. */
int64_t dt_json_brackets(const uint8_t *text, int64_t size, bool is_last, dt_buffer *brackets);

#endif
