/* A method of a public class: it checks the permit, takes the lock, and tries the direct call
 * before its body. dyntree/_binding/direct.py explains the letters for its arguments. */
#include "python/objects.h"

/* Python has had these since 3.8, and names them in the limited API from 3.12. */
#define HAS_VECTORCALL (1UL << 11)
#define COUNT_IN(flagged) ((Py_ssize_t)((flagged) << 1 >> 1))

static Py_ssize_t size_of(PyObject *tuple) { return tuple ? Py_SIZE(tuple) : 0; }

/* ---- Arguments ---- */

static bool take_argument(Call *call, int at, PyObject *given) {
    char letter = call->method->letters[at];
    int64_t *number = &call->numbers[at];
    if (letter == 'v')
        return (call->value = given);
    if (letter == 'x')
        return !given || given == Py_None;
    if (given && take_integer(given, number))
        return letter == 'i' || (*number >= 0 && (letter != 'b' || *number <= 1));
    *number = DT_ABSENT;
    if (given && Py_TYPE(given) == array_type && call->method->call == DT_CALL_QUERY)
        return (call->arrays[at] = given);
    if (letter == 'o' || letter == 'O')
        return given ? given == Py_None : letter == 'O';
    return given ? given == call->method->top && (letter == 't' || letter == 'T') : letter == 'T';
}

/* Equal options must mean the same, which 1, 1.0 and True need not. */
static bool is_plain_option(PyObject *option) {
    return PyUnicode_CheckExact(option) || PyLong_CheckExact(option) || option == Py_None;
}

/* Keywords are taken for the method's own parameters only if they come first and in order. */
static bool take_arguments(Call *call, PyObject *const *given, Py_ssize_t count) {
    const Method *method = call->method;
    Py_ssize_t taken = 0, total = count + size_of(call->keywords);
    for (int at = 0; at < method->count; at++) {
        bool is_given =
            at < count || (taken < total && PyTuple_GetItem(call->keywords, taken - count) ==
                                                PyTuple_GetItem(method->parameters, at));
        if (!take_argument(call, at, is_given ? given[taken++] : NULL))
            return false;
    }
    call->rest = given + taken;
    call->option_count = count > taken ? count - taken : 0;
    call->keyword_count = total - taken - call->option_count;
    if (taken < total && (!method->rest || (method->rest == '*' && call->option_count)))
        return false;
    for (; taken < total; taken++)
        if (method->rest == '+' && !is_plain_option(given[taken]))
            return false;
    return true;
}

/* Calls with some leading objects, and with the keywords that have the last of the names. */
static PyObject *call_with(PyObject *callable, PyObject *const *leading, Py_ssize_t lead_count,
                           PyObject *const *given, Py_ssize_t count, PyObject *keywords,
                           Py_ssize_t keyword_count) {
    PyObject *tuple = PyTuple_New(lead_count + count), *result = NULL;
    PyObject *dict = tuple && keyword_count ? PyDict_New() : NULL;
    bool is_ready = tuple && (dict || !keyword_count);
    for (Py_ssize_t i = 0; is_ready && i < lead_count + count; i++)
        PyTuple_SetItem(tuple, i, Py_NewRef(i < lead_count ? leading[i] : given[i - lead_count]));
    for (Py_ssize_t i = 0; is_ready && i < keyword_count; i++) {
        PyObject *name = PyTuple_GetItem(keywords, size_of(keywords) - keyword_count + i);
        is_ready = !PyDict_SetItem(dict, name, given[count + i]);
    }
    if (is_ready)
        result = PyObject_Call(callable, tuple, dict);
    Py_XDECREF(tuple);
    Py_XDECREF(dict);
    return result;
}

/* ---- Plans ---- */

/* It holds all that a planner is told, apart from the values of a row. */
static PyObject *key_of(const Call *call) {
    PyObject *method = (PyObject *)call->method;
    PyObject *detail = call->handle->field ? call->handle->field : call->keywords;
    Py_ssize_t count = call->method->rest == '+' ? call->option_count + call->keyword_count : 0;
    if (!detail && !count)
        return Py_NewRef(method);
    PyObject *key = PyTuple_New(2 + count);
    if (!key)
        return NULL;
    PyTuple_SetItem(key, 0, Py_NewRef(method));
    PyTuple_SetItem(key, 1, Py_NewRef(detail ? detail : Py_None));
    for (Py_ssize_t i = 0; i < count; i++)
        PyTuple_SetItem(key, 2 + i, Py_NewRef(call->rest[i]));
    return key;
}

static PyObject *kept_plan(PyObject *layer, PyObject *key) {
    PyObject *table = PyObject_GetAttr(layer, names.table);
    PyObject *schema = table ? PyObject_GetAttr(table, names.schema) : NULL;
    PyObject *plans = schema ? PyObject_GetAttr(schema, names.plans) : NULL;
    PyObject *kept = plans ? PyDict_GetItemWithError(plans, key) : NULL;
    Py_XDECREF(table);
    Py_XDECREF(schema);
    Py_XDECREF(plans);
    return kept;
}

/* A summary that has been evicted leaves an empty list. */
static bool holds(PyObject *kept, const dt_plan **plan) {
    if (!kept || kept == Py_None)
        return false;
    PyObject *summaries = PyTuple_GetItem(kept, 1);
    *plan = PyLong_AsVoidPtr(PyTuple_GetItem(kept, 0));
    return (*plan)->era == dt_era && (summaries == Py_None || Py_SIZE(summaries));
}

/* Many questions are asked only once, and the first answer may take too long to keep the GIL. */
static bool is_new_question(const Call *call, PyObject *key) {
    if (call->method->call != DT_CALL_SUMMARY)
        return false;
    Py_hash_t hash = PyObject_Hash(key);
    Py_hash_t *last = &((Method *)call->method)->sightings[(size_t)hash % SIGHTINGS];
    bool is_new = *last != hash;
    *last = hash;
    return is_new;
}

PyObject *find_plan(const Call *call, PyObject *layer, int planner, const dt_plan **plan) {
    PyObject *key = key_of(call), *kept = key ? kept_plan(layer, key) : NULL;
    if (kept != Py_None && !holds(kept, plan) && !PyErr_Occurred() &&
        (kept || !is_new_question(call, key))) {
        PyObject *leading[] = {key, layer, call->handle->field};
        PyObject *outcome =
            call_with(PyTuple_GetItem(call->method->planners, planner), leading, leading[2] ? 3 : 2,
                      call->rest, call->option_count, call->keywords, call->keyword_count);
        kept = outcome ? kept_plan(layer, key) : NULL;
        kept = holds(kept, plan) ? kept : NULL;
        Py_XDECREF(outcome);
    }
    Py_XDECREF(key);
    return kept == Py_None ? NULL : kept;
}

/* ---- Calling ---- */

static bool succeeds(PyObject *object, PyObject *method_name) {
    PyObject *result = PyObject_CallMethodObjArgs(object, method_name, NULL);
    Py_XDECREF(result);
    return result;
}

static bool has_deferred_rollback(const CoreObject *core) {
    for (int layer = 0; layer < DT_LAYERS && core->layers[layer]; layer++)
        if (core->layers[layer]->has_deferred_rollback)
            return true;
    return core->has_deferred_rollback;
}

/* A body may be another method, whose direct call is then tried next. */
static PyObject *call_locked(Call *call, PyObject *const *given, Py_ssize_t count, bool is_owned) {
    if (call->state && has_deferred_rollback(call->core) &&
        !succeeds(call->state, names.finish_rollback))
        return NULL;
    for (const PyTypeObject *owner = call->method->owner;;
         call->method = (Method *)call->method->body) {
        const Method *method = call->method;
        if (is_owned && method->owner == owner && take_arguments(call, given + 1, count - 1)) {
            Row row;
            row.bytes = NULL, call->row = &row;
            PyObject *result = direct_calls[method->call](call);
            if (row.bytes && row.bytes != row.room)
                PyMem_Free(row.bytes);
            if (result || PyErr_Occurred())
                return result;
        }
        if (Py_TYPE(method->body) != Py_TYPE((PyObject *)method))
            return call_with(method->body, NULL, 0, given, count, call->keywords,
                             size_of(call->keywords));
    }
}

static PyObject *vectorcall(PyObject *self, PyObject *const *given, size_t flagged,
                            PyObject *keywords) {
    CoreHandle *handle = COUNT_IN(flagged) ? (CoreHandle *)given[0] : NULL;
    PyTypeObject *owner = ((Method *)self)->owner;
    bool is_owned = handle && owner && PyObject_TypeCheck(given[0], owner);
    if (!is_owned && !(handle && PyObject_TypeCheck(given[0], handle_type)))
        return PyErr_Format(PyExc_TypeError, "%R needs an object of its class", self);
    if (!handle->core || !handle->core->lock)
        return PyErr_Format(PyExc_AttributeError, "%R needs an object that is initialised", self);
    unsigned long thread = PyThread_get_thread_ident();
    /* The references keep all of these alive, even if the handle is initialised again. */
    Call call = {.method = (Method *)self, .handle = handle, .keywords = keywords};
    call.core = (CoreObject *)Py_NewRef((PyObject *)handle->core);
    call.state = Py_XNewRef(handle->state);
    Lock *lock = (Lock *)Py_NewRef((PyObject *)call.core->lock);
    PyObject *result = NULL;
    if ((!handle->permit || handle->permit->user == thread || succeeds(given[0], names.read)) &&
        (lock_try(lock, thread) || lock_wait(lock, thread, -1) > 0)) {
        result = call_locked(&call, given, COUNT_IN(flagged), is_owned);
        if (lock_is_held(lock, thread))
            lock_release(lock);
    }
    Py_DECREF(lock);
    Py_XDECREF(call.state);
    Py_DECREF(call.core);
    return result;
}

static PyObject *call_unpacked(PyObject *self, PyObject *tuple, PyObject *dict) {
    Py_ssize_t count = Py_SIZE(tuple), named = dict ? PyDict_Size(dict) : 0;
    PyObject *keywords = PyTuple_New(named), *result = NULL, *name;
    PyObject **given = keywords ? PyMem_Calloc((size_t)(count + named), sizeof *given) : NULL;
    if (!given)
        return Py_XDECREF(keywords), PyErr_NoMemory();
    for (Py_ssize_t i = 0, place = 0; i < count + named; i++) {
        if (i < count)
            given[i] = PyTuple_GetItem(tuple, i);
        else if (PyDict_Next(dict, &place, &name, &given[i]))
            PyTuple_SetItem(keywords, i - count, Py_NewRef(name));
        Py_XINCREF(given[i]);
    }
    result = vectorcall(self, given, (size_t)count, named ? keywords : NULL);
    for (Py_ssize_t i = 0; i < count + named; i++)
        Py_XDECREF(given[i]);
    PyMem_Free(given);
    Py_DECREF(keywords);
    return result;
}

/* ---- The type ---- */

static PyObject *get(PyObject *self, PyObject *object, PyObject *Py_UNUSED(type)) {
    return object && object != Py_None ? bound_to(self, object) : Py_NewRef(self);
}

/* Only the first class counts, since the core trusts its objects to suit the call. */
static PyObject *set_name(PyObject *self, PyObject *arguments) {
    PyTypeObject *owner;
    PyObject *name;
    if (!PyArg_ParseTuple(arguments, "O!O", &PyType_Type, &owner, &name))
        return NULL;
    if (!PyType_IsSubtype(owner, handle_type))
        return Py_NewRef(Py_None);
#if !defined(Py_GIL_DISABLED) /* direct calls count on the GIL */
    for (PyObject *one = self; Py_TYPE(one) == Py_TYPE(self); one = ((Method *)one)->body)
        if (((Method *)one)->call != DT_CALL_NOTHING && !((Method *)one)->owner)
            ((Method *)one)->owner = (PyTypeObject *)Py_NewRef((PyObject *)owner);
#else
    (void)self;
#endif
    return Py_NewRef(Py_None);
}

static PyObject *qualified_name(PyObject *self, PyObject *Py_UNUSED(nothing)) {
    return PyObject_GetAttrString(((Method *)self)->body, "__qualname__");
}

static PyObject *describe(PyObject *self) {
    PyObject *name = qualified_name(self, NULL);
    PyObject *text = name ? PyUnicode_FromFormat("<method %S>", name) : NULL;
    Py_XDECREF(name);
    return text;
}

static PyObject *new_method(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(dict)) {
    PyObject *body, *parameters, *planners, *top;
    const char *letters;
    int call, kind;
    if (!PyArg_ParseTuple(arguments, "OiisO!O!O", &body, &call, &kind, &letters, &PyTuple_Type,
                          &parameters, &PyTuple_Type, &planners, &top))
        return NULL;
    int count = (int)strcspn(letters, "*+");
    if (call < 0 || call >= DT_CALL_COUNT || count > MOST_ARGUMENTS || count > Py_SIZE(parameters))
        return PyErr_Format(PyExc_ValueError, "%R cannot be called directly in that way", body);
    Method *method = (Method *)PyType_GenericAlloc(type, 0);
    if (method) {
        method->vectorcall = vectorcall;
        method->body = Py_NewRef(body), method->parameters = Py_NewRef(parameters);
        method->planners = Py_NewRef(planners), method->top = Py_NewRef(top);
        method->call = call, method->kind = kind, method->count = count;
        method->rest = letters[count];
        memcpy(method->letters, letters, (size_t)count);
    }
    return (PyObject *)method;
}

static void free_method(PyObject *self) {
    Method *method = (Method *)self;
    PyObject_ClearWeakRefs(self);
    PyObject *held[] = {method->dict,     method->body, method->parameters,
                        method->planners, method->top,  (PyObject *)method->owner};
    for (size_t i = 0; i < sizeof held / sizeof *held; i++)
        Py_XDECREF(held[i]);
    free_object(self);
}

static PyMethodDef methods[] = {{"__set_name__", set_name, METH_VARARGS, NULL},
                                {"__reduce__", qualified_name, METH_NOARGS, NULL},
                                {0}};

static PyMemberDef members[] = {
    {"__vectorcalloffset__", T_PYSSIZET, offsetof(Method, vectorcall), READONLY, NULL},
    {"__weaklistoffset__", T_PYSSIZET, offsetof(Method, weak_references), READONLY, NULL},
    {"__dictoffset__", T_PYSSIZET, offsetof(Method, dict), READONLY, NULL},
    {0}};

/* As any proxy does, so that inspect and mock treat it as the function that it wraps. */
static PyObject *class_of_body(PyObject *self, void *Py_UNUSED(closure)) {
    return PyObject_GetAttrString(((Method *)self)->body, "__class__");
}

static PyGetSetDef attributes[] = {
    {"__class__", class_of_body, NULL, NULL, NULL},
    {"__dict__", PyObject_GenericGetDict, PyObject_GenericSetDict, NULL, NULL},
    {0}};

PyType_Spec method_spec = {"dyntree._binding._native.DirectMethod", sizeof(Method), 0,
                           Py_TPFLAGS_DEFAULT | Py_TPFLAGS_IMMUTABLETYPE |
                               Py_TPFLAGS_METHOD_DESCRIPTOR | HAS_VECTORCALL,
                           (PyType_Slot[]){{Py_tp_new, new_method},
                                           {Py_tp_dealloc, free_method},
                                           {Py_tp_call, call_unpacked},
                                           {Py_tp_descr_get, get},
                                           {Py_tp_repr, describe},
                                           {Py_tp_methods, methods},
                                           {Py_tp_members, members},
                                           {Py_tp_getset, attributes},
                                           {0}}};
