/* Direct calls: a method that is given plain scalars, or a query that is given short
 * vectors, is answered in C, with no Python frame.
 *
 * This is the only folder that knows Python, and nothing in the core uses it. A direct call never
 * explains an error. It declines, having changed nothing, and the method's own body then runs. */
#ifndef PYTHON_API_H
#define PYTHON_API_H

#include "rows/api.h"

/* Adds the types of _native.pyi to the extension module. The caller must not hold the GIL. */
bool dt_add_python_types(const char *module_name);

/* What a method does directly. Its `kind` is given in brackets. */
typedef enum {
    DT_CALL_NOTHING, /* the body always runs, under the lock */
    DT_CALL_LENGTH,  /* (how many bits make an item) */
    DT_CALL_QUERY,   /* (dt_query_kind) */
    DT_CALL_LIST,    /* (dt_list_kind) */
    DT_CALL_EDIT,    /* (dt_edit_kind) */
    DT_CALL_READ,    /* (dt_reading) */
    DT_CALL_ASSIGN,
    DT_CALL_LOOKUP, /* (the dt_side, in an embedding) */
    DT_CALL_ADD_ALIAS,
    DT_CALL_SUMMARY,
    DT_CALL_TOUR_QUERY, /* (dt_tour_query_kind) */
    DT_CALL_TOUR_LIST,  /* (dt_tour_list_kind) */
    DT_CALL_TOUR_EDIT,  /* (dt_tour_edit_kind) */
    DT_CALL_TOOL_QUERY, /* (dt_request) */
    DT_CALL_TOOL_EDIT,  /* (dt_request) */
    DT_CALL_LOCATE,
    DT_CALL_COUNT
} dt_call;

typedef enum { DT_READ_VALUE, DT_READ_OR_DEFAULT, DT_READ_IS_SET } dt_reading;

/* The letter is NumPy's for a kind of number, or 's' for text. With 'm', the values have a meaning,
 * and a Python object converts them by its to_bytes and from_bytes. */
typedef struct {
    char letter;
    int size;
    void *converter;
} dt_value_type;

/* What Python has worked out about the columns that a call touches. */
typedef struct {
    int64_t era;
    dt_field *fields; /* `count` to use, and then the guards */
    int count, guard_count, type_count;
    dt_value_type *types; /* of the values that are given or read */
    bool only_leaves, allows_missing, needs_face;
} dt_plan;

/* It takes a new value just before any store or index is made, replaced or dropped. A plan from
 * another era may point to freed memory. */
extern int64_t dt_era;

#endif
