/* The Python objects that direct calls read, and what the files of this folder share. */
#ifndef PYTHON_OBJECTS_H
#define PYTHON_OBJECTS_H

#include <pyconfig.h>
#if !defined(Py_GIL_DISABLED)
#define Py_LIMITED_API 0x030b0000
#endif
#include <Python.h>
#include <stdatomic.h>
#include <string.h>
#include <structmember.h>

#include "python/api.h"
#include "succinct/api.h"
#include "summaries/api.h"

/* ---- lock.c ---- */

typedef struct {
    PyObject_HEAD
    _Atomic unsigned long owner; /* a thread, or 0 */
    unsigned long depth;
    _Atomic int waiters;
    _Atomic bool is_signalled;
    PyThread_type_lock signal; /* unlocked while `is_signalled`; NULL if it excludes nobody */
    PyObject *refuse;          /* raises, once a fork has lost the owner */
} Lock;

extern PyType_Spec lock_spec;

/* Returns 1 once it is taken, 0 after that many seconds unless they are negative, or -1. */
int lock_wait(Lock *lock, unsigned long thread, double seconds);
void lock_wake(Lock *lock);

static inline bool lock_try(Lock *lock, unsigned long thread) {
    unsigned long nobody = 0;
    if (!lock->signal)
        return true;
    if (atomic_load_explicit(&lock->owner, memory_order_relaxed) != thread &&
        !atomic_compare_exchange_strong(&lock->owner, &nobody, thread))
        return false;
    lock->depth++;
    return true;
}

static inline bool lock_is_held(const Lock *lock, unsigned long thread) {
    return !lock->signal || atomic_load_explicit(&lock->owner, memory_order_relaxed) == thread;
}

static inline void lock_release(Lock *lock) {
    if (lock->signal && !--lock->depth) {
        lock->owner = 0;
        if (lock->waiters)
            lock_wake(lock);
    }
}

/* ---- objects.c ---- */

/* The base of what wraps a sequence, an embedding or a tool. Python owns what it points to. */
typedef struct CoreObject {
    PyObject_HEAD
    Lock *lock;
    dt_view *view;
    dt_sequence *sequence;
    dt_tool *tool;
    dt_tour *tours[2];
    struct CoreObject *layers[DT_LAYERS]; /* of an embedding */
    long long changes, stamped;
    bool has_deferred_rollback;
} CoreObject;

/* A transaction's leave to use its trees. */
typedef struct {
    PyObject_HEAD
    unsigned long user; /* a thread, or 0 after the end */
    long long epoch;    /* rises whenever a tree may have lost the leave to be edited */
} Permit;

/* The base of the public classes. */
typedef struct {
    PyObject_HEAD
    CoreObject *core;
    Permit *permit;
    PyObject *state, *field;
    long long editable_until; /* the first epoch in which _edit() must be asked again */
    bool is_dual;
} CoreHandle;

extern PyTypeObject *handle_type, *integer_type, *float64_type, *array_type;

/* The attributes that are looked up in Python. */
extern struct Names {
    PyObject *address, *edit, *finish_rollback, *from_bytes, *is_hot, *layers, *plans, *read,
        *schema, *table, *to_bytes, *undo;
} names;

void free_object(PyObject *self);
/* Each returns a new reference. */
PyObject *bound_to(PyObject *method, PyObject *object);
PyObject *array_of(const int64_t *items, int64_t count);

/* It is not filled. *items is valid while the array is. */
PyObject *new_array(int64_t count, int64_t **items);

enum { SHORT_LIST = 128 };

/* ---- method.c ---- */

enum { MOST_ARGUMENTS = 4, SIGHTINGS = 251, MOST_VALUES = 64, SHORT_VALUE = 1024 };

/* The values that a call is given, as rows/api.h takes them. */
typedef struct {
    uint8_t *bytes; /* NULL if there are none, and else `room` or memory of Python's */
    int64_t sizes[MOST_VALUES];
    bool was_converted;
    uint8_t room[SHORT_VALUE];
} Row;

typedef struct {
    PyObject_HEAD
    PyObject *(*vectorcall)(PyObject *, PyObject *const *, size_t, PyObject *);
    PyObject *dict, *weak_references, *body, *parameters, *planners, *top;
    PyTypeObject *owner; /* the class that it was defined in */
    dt_call call;
    int kind, count;
    char letters[MOST_ARGUMENTS], rest;
    Py_hash_t sightings[SIGHTINGS]; /* the hashes of recent keys that had no plan */
} Method;

typedef struct {
    const Method *method;
    CoreHandle *handle;
    CoreObject *core;
    PyObject *state;
    int64_t numbers[MOST_ARGUMENTS];
    PyObject *arrays[MOST_ARGUMENTS]; /* for a query, NumPy's in the place of some numbers */
    PyObject *value;                  /* the one argument that is no number */
    PyObject *const *rest;            /* the options by position, and then the keywords' values */
    Py_ssize_t option_count, keyword_count;
    PyObject *keywords; /* it ends with the names of those */
    Row *row;
} Call;

extern PyType_Spec method_spec;
/* Returns the plan for a call on one layer, as the tuple that Python made, or NULL. It holds until
 * any Python runs. */
PyObject *find_plan(const Call *call, PyObject *layer, int planner, const dt_plan **plan);

/* ---- calls.c ---- */

/* Each returns NULL with no exception to decline. */
extern PyObject *(*const direct_calls[DT_CALL_COUNT])(const Call *call);

/* ---- values.c ---- */

typedef struct {
    const uint8_t *bytes;
    int64_t size; /* DT_NONE for no value */
    uint8_t number[8];
    PyObject *made; /* a reference to the bytes, if a converter made them */
} Encoded;

/* Takes an int or a NumPy integer below 2^62 in size, and declines anything else. */
bool take_integer(PyObject *given, int64_t *number);
/* Declines, with no exception, what NumPy would have to convert or check. A converter runs Python.
 */
bool encode(PyObject *value, dt_value_type type, Encoded *encoded);
PyObject *decode(const uint8_t *bytes, int64_t size, dt_value_type type);

#endif
