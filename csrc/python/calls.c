/* The direct calls. Each holds the lock and the GIL, so other threads wait until it ends. */
#include "python/objects.h"

enum { MOST_DELETED = 1024, LONGEST_ARRAY = 2048 };

/* Without memory, the body is not worth trying. */
static PyObject *decline(int64_t status) {
    if (status == DT_NO_MEMORY)
        PyErr_SetString(PyExc_MemoryError, dt_status_message(status));
    return NULL;
}

static PyObject *answer(int64_t result, bool is_boolean) {
    if (result < DT_NONE)
        return decline(result);
    if (is_boolean)
        return PyBool_FromLong(result == 1);
    return result == DT_NONE ? Py_NewRef(Py_None) : PyLong_FromLongLong(result);
}

static PyObject *done(int64_t status) { return status < 0 ? decline(status) : Py_NewRef(Py_None); }

/* ---- Shapes and tools ---- */

static PyObject *length(const Call *call) {
    const CoreObject *core = call->core;
    if (!core->view)
        return core->tool ? answer(dt_tool_length(core->tool), false) : NULL;
    int64_t bits = dt_length(core->view);
    return answer(bits < 0 ? bits : bits / call->method->kind, false);
}

static bool is_test(int kind) {
    return kind == DT_CONTAINS || kind == DT_IS_LEAF || kind == DT_IS_ANCESTOR;
}

/* Copies a short vector of int64, and returns its length. Any other array gives DT_NONE. */
static int64_t take_vector(PyObject *array, int64_t *items) {
    Py_buffer buffer;
    if (!array)
        return DT_NONE;
    if (PyObject_GetBuffer(array, &buffer, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT))
        return PyErr_Clear(), DT_NONE;
    bool fits = buffer.ndim == 1 && buffer.itemsize == 8 && buffer.len <= 8 * LONGEST_ARRAY &&
                (!strcmp(buffer.format, "l") || !strcmp(buffer.format, "q"));
    int64_t count = fits ? buffer.len / 8 : DT_NONE;
    if (count > 0)
        memcpy(items, buffer.buf, (size_t)buffer.len);
    PyBuffer_Release(&buffer);
    return count;
}

/* Making the result may collect garbage, and so run Python. That comes before the view is read. */
static PyObject *query_vectors(const Call *call) {
    int64_t given[2][LONGEST_ARRAY], count = take_vector(call->arrays[0], given[0]), *results, at;
    bool takes_two = call->method->count > 1 && call->method->letters[1] != 'x';
    if (count <= 0 || is_test(call->method->kind) ||
        (takes_two && take_vector(call->arrays[1], given[1]) != count))
        return NULL;
    PyObject *array = new_array(count, &results);
    int status = array ? dt_query_many(call->core->view, call->method->kind, given[0],
                                       given[takes_two], count, 1, results, &at)
                       : DT_OK;
    return status == DT_OK ? array : (Py_DECREF(array), decline(status));
}

static PyObject *query(const Call *call) {
    int kind = call->method->kind;
    if (!call->core->view)
        return NULL;
    if (call->arrays[0] || call->arrays[1])
        return query_vectors(call);
    return answer(dt_query(call->core->view, kind, call->numbers[0], call->numbers[1]),
                  is_test(kind));
}

/* A pattern that occurs often is left to the body, which lets go of the GIL. */
static PyObject *locate(const Call *call) {
    char *pattern;
    Py_ssize_t size;
    if (!call->core->tool || !PyBytes_CheckExact(call->value) ||
        PyBytes_AsStringAndSize(call->value, &pattern, &size) || size > SHORT_VALUE)
        return NULL;
    dt_buffer found = {0};
    int status = dt_tool_locate(call->core->tool, (uint8_t *)pattern, size, SHORT_LIST, 1, &found);
    int64_t *positions = (int64_t *)found.data, count = (int64_t)found.size / 8;
    for (int64_t i = 1, at; status == DT_OK && i < count; i++) {
        int64_t position = positions[i];
        for (at = i; at > 0 && positions[at - 1] > position; at--)
            positions[at] = positions[at - 1];
        positions[at] = position;
    }
    PyObject *array = status == DT_OK ? array_of(positions, count) : decline(status);
    dt_buffer_free(&found);
    return array;
}

static PyObject *list(const Call *call) {
    int64_t nodes[SHORT_LIST];
    if (!call->core->view)
        return NULL;
    int64_t count = dt_list_nodes(call->core->view, call->method->kind, call->numbers[0],
                                  call->numbers[1], nodes, SHORT_LIST);
    return 0 <= count && count <= SHORT_LIST ? array_of(nodes, count) : decline(count);
}

static PyObject *tool_query(const Call *call) {
    const int64_t *given = call->numbers;
    int kind = call->method->kind;
    if (!call->core->tool)
        return NULL;
    return answer(dt_tool_ask(call->core->tool, kind, given[0], given[1], given[2], given[3]),
                  kind == DT_ASK_HAS);
}

static PyObject *tool_edit(const Call *call) {
    int64_t value = call->numbers[1], count = 0;
    if (!call->core->tool)
        return NULL;
    return done(
        dt_tool_edit(call->core->tool, call->method->kind, call->numbers, &value, 1, &count));
}

/* ---- Values that are given ---- */

static bool join_values(Row *row, const Encoded *encoded, int count) {
    size_t total = 0;
    for (int i = 0; i < count; i++)
        total += (row->sizes[i] = encoded[i].size) > 0 ? (size_t)encoded[i].size : 0;
    uint8_t *end = row->bytes = total > sizeof row->room ? PyMem_Malloc(total) : row->room;
    for (int i = 0; end && i < count; i++)
        if (encoded[i].size > 0)
            end =
                (uint8_t *)memcpy(end, encoded[i].bytes, (size_t)encoded[i].size) + encoded[i].size;
    return end;
}

static bool fill_row(Row *row, const dt_plan *plan, PyObject *const *values, Py_ssize_t count) {
    Encoded encoded[MOST_VALUES];
    int tried = 0;
    bool is_ready = count <= MOST_VALUES && count == plan->type_count;
    for (; is_ready && tried < count; tried++)
        is_ready = encode(values[tried], plan->types[tried], &encoded[tried]);
    is_ready = is_ready && (!count || join_values(row, encoded, tried));
    for (int i = 0; i < tried; i++) {
        row->was_converted |= encoded[i].made != NULL;
        Py_XDECREF(encoded[i].made);
    }
    return is_ready;
}

/* Finds a plan as find_plan does, and fills the row of the call by it. */
static bool plan_row(const Call *call, PyObject *layer, int planner, const dt_plan **plan,
                     PyObject *const *values, Py_ssize_t count) {
    PyObject *kept = Py_XNewRef(find_plan(call, layer, planner, plan));
    Row *row = call->row;
    row->was_converted = false;
    bool is_ready = kept && fill_row(row, *plan, values, count) &&
                    (!row->was_converted || find_plan(call, layer, planner, plan) == kept);
    Py_XDECREF(kept);
    return is_ready;
}

/* ---- Reading values ---- */

static bool is_alive(const Call *call) {
    return call->core->view && dt_query(call->core->view, DT_CONTAINS, call->numbers[0], 0) == 1;
}

static PyObject *read_value(const Call *call) {
    const dt_plan *plan;
    uint8_t bytes[SHORT_VALUE];
    PyObject *kept = find_plan(call, call->state, 0, &plan);
    if (!kept)
        return NULL;
    int64_t size = dt_read_one(plan->fields->store, call->numbers[0], bytes, sizeof bytes);
    if (size < DT_NONE || size > SHORT_VALUE || (size == DT_NONE && !is_alive(call)))
        return decline(size);
    if (call->method->kind == DT_READ_IS_SET)
        return PyBool_FromLong(size != DT_NONE);
    if (size == DT_NONE)
        return Py_NewRef(call->method->kind == DT_READ_VALUE ? Py_None : call->value);
    Py_INCREF(kept); /* which owns the converter */
    PyObject *value = decode(bytes, size, *plan->types);
    Py_DECREF(kept);
    return value;
}

/* Returns a reference that the state keeps alive. */
static PyObject *layer_of(const Call *call, int side) {
    PyObject *layers = PyObject_GetAttr(call->state, names.layers);
    side ^= side < DT_STEPS && call->handle->is_dual;
    PyObject *layer = layers ? PyTuple_GetItem(layers, side) : NULL;
    Py_XDECREF(layers);
    return layer;
}

/* The guard, if there is one, holds the owners of aliases. */
static PyObject *lookup(const Call *call) {
    const dt_plan *plan;
    const Row *key = call->row;
    PyObject *layer = call->core->layers[0] ? layer_of(call, call->method->kind) : call->state;
    if (!layer || !plan_row(call, layer, 0, &plan, &call->value, 1) || *key->sizes < 0)
        return NULL;
    int64_t node = dt_find_one(plan->fields->store, plan->fields->index, key->bytes, *key->sizes);
    if (node == DT_NONE &&
        (!plan->allows_missing || (plan->guard_count && dt_facts_of(plan->fields[1].store)->limit)))
        return NULL;
    return answer(node, false);
}

/* Returns NULL for None, and with an exception. */
static void *address_of(PyObject *owner) {
    PyObject *number = owner && owner != Py_None ? PyObject_GetAttr(owner, names.address) : NULL;
    void *address = number ? PyLong_AsVoidPtr(number) : NULL;
    Py_XDECREF(number);
    return address;
}

static PyObject *summarize(const Call *call) {
    const dt_plan *plan;
    dt_store *stores[MOST_VALUES];
    PyObject *kept = call->core->view ? find_plan(call, call->state, 0, &plan) : NULL;
    if (!kept || plan->count > MOST_VALUES)
        return NULL;
    PyObject *idle = PyTuple_GetItem(kept, 1);
    dt_summary *summary = address_of(PyList_GetItem(idle, Py_SIZE(idle) - 1));
    if (!summary || PyObject_SetAttr(idle, names.is_hot, Py_True))
        return NULL;
    for (int i = 0; i < plan->count; i++)
        stores[i] = plan->fields[i].store;
    int status =
        dt_summarize(summary, call->core->view, stores, call->numbers[0], call->numbers[1]);
    if (status == DT_OK)
        return decode((const uint8_t *)&dt_output_of(summary)->answer, 8, *plan->types);
    dt_abandon_call(summary);
    return plan->allows_missing ? answer(status, false) : decline(status);
}

/* ---- Edits ---- */

/* Says whether the handle may be edited, and if not raises what the body would. */
static bool may_edit(const Call *call) {
    CoreHandle *handle = call->handle;
    long long epoch = handle->permit ? handle->permit->epoch : 0;
    if (!call->state || epoch < handle->editable_until)
        return true;
    PyObject *state = PyObject_CallMethodObjArgs((PyObject *)handle, names.edit, NULL);
    handle->editable_until = state ? epoch + 1 : 0;
    Py_XDECREF(state);
    return state;
}

static int64_t edit_argument(const Call *call, int at) {
    return at < call->method->count ? call->numbers[at] : DT_ABSENT;
}

static bool find_undo(PyObject *layer, dt_buffer **records) {
    PyObject *table = PyObject_GetAttr(layer, names.table);
    PyObject *undo = table ? PyObject_GetAttr(table, names.undo) : NULL;
    *records = address_of(undo);
    Py_XDECREF(table);
    Py_XDECREF(undo);
    return *records || undo == Py_None;
}

/* The guards hold the values that a deleted node would hand down. */
static bool changes_children(const dt_plan *plan, dt_view *view, int64_t node) {
    bool may_change = plan->only_leaves;
    for (int i = 0; i < plan->guard_count; i++)
        may_change |=
            dt_read_one(plan->fields[plan->count + i].store, node, (uint8_t[16]){0}, 16) != DT_NONE;
    return may_change && dt_query(view, DT_IS_LEAF, node, 0) != 1;
}

static int64_t edit_by_plan(const Call *call, const dt_plan *plan, const Row *row) {
    CoreObject *core = call->core;
    int kind = call->method->kind;
    int64_t given[] = {edit_argument(call, 0), edit_argument(call, 1), edit_argument(call, 2)};
    dt_buffer *undo;
    if (kind == DT_DELETE && changes_children(plan, core->view, given[0]))
        return DT_SEVERAL;
    if (kind == DT_DELETE_SUBTREE &&
        dt_query(core->view, DT_SUBTREE_SIZE, given[0], 0) > MOST_DELETED)
        return DT_SEVERAL;
    if (!plan->count)
        return dt_edit(core->sequence, kind, given[0], given[1], given[2]);
    if (!find_undo(call->state, &undo))
        return DT_SEVERAL;
    return dt_edit_row(core->sequence, kind, given[0], given[1], given[2], plan->fields,
                       plan->count, row->bytes, row->sizes, undo);
}

static PyObject *edit(const Call *call) {
    static const dt_plan no_plan;
    const dt_plan *plan = &no_plan;
    int kind = call->method->kind;
    int64_t result = DT_SEVERAL;
    /* A new leaf with no values is of no concern to any column. */
    bool needs_plan = call->state && (call->keyword_count || kind > DT_INSERT_CHILD);
    if (call->core->sequence && may_edit(call) &&
        (!needs_plan || plan_row(call, call->state, 0, &plan, call->rest, call->keyword_count)))
        result = edit_by_plan(call, plan, call->row);
    call->core->changes += result >= 0;
    return result >= 0 && kind <= DT_INSERT_PARENT ? PyLong_FromLongLong(result) : done(result);
}

/* The guard, if there is one, holds the labels of groups whose members share their values. */
static bool is_alone(const dt_plan *plan, int64_t node) {
    const dt_field *labels = &plan->fields[plan->count];
    uint8_t label[8];
    int64_t size = plan->guard_count ? dt_read_one(labels->store, node, label, 8) : DT_NONE;
    return size == DT_NONE || (size > 0 && size <= 8 &&
                               dt_find_one(labels->store, labels->index, label, size) == node);
}

static PyObject *assign(const Call *call) {
    const dt_plan *plan;
    dt_buffer *undo;
    if (!call->core->sequence || !may_edit(call) ||
        !plan_row(call, call->state, 0, &plan, &call->value, 1) || !find_undo(call->state, &undo) ||
        !is_alone(plan, call->numbers[0]))
        return NULL;
    return done(dt_assign(call->core->view, call->numbers[0], plan->fields, plan->count,
                          call->row->bytes, *call->row->sizes, undo));
}

/* The fields hold the aliases, and their owners. */
static PyObject *add_alias(const Call *call) {
    const dt_plan *plan;
    dt_buffer *undo;
    PyObject *values[] = {call->value, PyLong_FromLongLong(call->numbers[0])}, *result = NULL;
    if (values[1] && call->value != Py_None && call->core->sequence && may_edit(call) &&
        plan_row(call, call->state, 0, &plan, values, 2) && is_alive(call) &&
        find_undo(call->state, &undo)) {
        int64_t at = dt_facts_of(plan->fields[1].store)->limit;
        result = done(dt_add_row(at, plan->fields, 2, call->row->bytes, call->row->sizes, undo));
    }
    Py_XDECREF(values[1]);
    return result;
}

/* ---- Embeddings ---- */

/* The body makes the tours, and stamps them anew after an edit. */
static dt_tour *tour_of(const Call *call, bool needs_darts) {
    const CoreObject *core = call->core;
    dt_tour *tour = core->tours[call->handle->is_dual ? DT_FACES : DT_VERTICES];
    return tour && (!needs_darts || core->stamped == core->layers[DT_STEPS]->changes) ? tour : NULL;
}

static PyObject *tour_query(const Call *call) {
    int kind = call->method->kind;
    const dt_tour *tour = tour_of(call, kind == DT_FIRST_DART || kind >= DT_NEXT_DART);
    if (!tour)
        return NULL;
    return answer(
        dt_tour_query(tour, kind, call->numbers[0], call->numbers[call->method->count - 1]),
        kind == DT_HAS_EDGE || kind == DT_IS_BRIDGE);
}

static PyObject *tour_list(const Call *call) {
    const dt_tour *tour = tour_of(call, call->method->kind == DT_DARTS);
    dt_one_list found;
    if (!tour)
        return NULL;
    int64_t count =
        dt_tour_list(tour, call->method->kind, call->numbers[0], call->numbers[1], &found);
    if (count < 0)
        return decline(count);
    PyObject *array = array_of(found.all.data ? (int64_t *)found.all.data : found.items, count);
    dt_buffer_free(&found.all);
    return array;
}

static PyObject *result_of_edit(const Call *call, const int64_t *results) {
    int kind = call->method->kind;
    if (kind == DT_FLIP_EDGE || kind == DT_FLIP_EDGE_AT)
        return Py_BuildValue("LL", (long long)results[0], (long long)results[1]);
    bool makes_vertex = call->method->rest == '*' && dt_valued_layer(kind) == DT_VERTICES;
    return makes_vertex ? PyLong_FromLongLong(results[0]) : Py_NewRef(Py_None);
}

/* Planning one layer may outdate the plan of another, which `kept` still keeps in memory. */
static bool plan_layers(const Call *call, const dt_tour *tour, dt_layer_fields *fields,
                        PyObject **kept) {
    const dt_plan *plans[DT_LAYERS] = {0};
    int valued = dt_valued_layer(call->method->kind);
    bool has_ids = dt_length(tour->edges) > 0;
    if (valued == DT_EDGES && !has_ids && call->keyword_count)
        return false;
    for (int at = 0; at < DT_LAYERS; at++) {
        if (at == DT_STEPS || (at == DT_EDGES && !has_ids) || (at == DT_VERTICES && at != valued))
            continue;
        PyObject *layer = layer_of(call, at);
        if (!layer || !(kept[at] = Py_XNewRef(find_plan(call, layer, at, &plans[at]))) ||
            !find_undo(layer, &fields[at].undo))
            return false;
        if (at == valued && !fill_row(call->row, plans[at], call->rest, call->keyword_count))
            return false;
        fields[at].fields = plans[at]->fields, fields[at].count = plans[at]->count;
    }
    for (int at = 0; at < DT_LAYERS; at++)
        if (plans[at] && (plans[at]->era != dt_era ||
                          (plans[at]->needs_face && edit_argument(call, 2) == DT_ABSENT)))
            return false;
    return true;
}

static PyObject *tour_edit(const Call *call) {
    PyObject *kept[DT_LAYERS] = {0}, *result = NULL;
    dt_layer_fields fields[DT_LAYERS] = {0};
    int64_t given[] = {edit_argument(call, 0), edit_argument(call, 1), edit_argument(call, 2)};
    int64_t results[2];
    const dt_tour *tour = may_edit(call) ? tour_of(call, false) : NULL;
    call->row->was_converted = false;
    if (tour && plan_layers(call, tour, fields, kept) && !call->row->was_converted &&
        tour_of(call, call->method->kind >= DT_ADD_EDGE_AT)) {
        int status = dt_edit_tour_rows(tour, call->method->kind, given, results, fields,
                                       call->row->bytes, call->row->sizes);
        for (int layer = 0; layer < DT_LAYERS; layer++)
            call->core->layers[layer]->changes += status == DT_OK;
        result = status == DT_OK ? result_of_edit(call, results) : decline(status);
    }
    for (int layer = 0; layer < DT_LAYERS; layer++)
        Py_XDECREF(kept[layer]);
    return result;
}

PyObject *(*const direct_calls[DT_CALL_COUNT])(const Call *call) = {
    [DT_CALL_LENGTH] = length,
    [DT_CALL_QUERY] = query,
    [DT_CALL_LIST] = list,
    [DT_CALL_EDIT] = edit,
    [DT_CALL_READ] = read_value,
    [DT_CALL_ASSIGN] = assign,
    [DT_CALL_LOOKUP] = lookup,
    [DT_CALL_ADD_ALIAS] = add_alias,
    [DT_CALL_SUMMARY] = summarize,
    [DT_CALL_TOUR_QUERY] = tour_query,
    [DT_CALL_TOUR_LIST] = tour_list,
    [DT_CALL_TOUR_EDIT] = tour_edit,
    [DT_CALL_TOOL_QUERY] = tool_query,
    [DT_CALL_LOCATE] = locate,
    [DT_CALL_TOOL_EDIT] = tool_edit};
