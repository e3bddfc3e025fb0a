/* The bases in which Python leaves what direct calls read, and the setting up of all the types. */
#include "python/objects.h"

int64_t dt_era;
PyTypeObject *handle_type, *integer_type, *float64_type, *array_type;
struct Names names;

static PyTypeObject *lock_type, *core_type, *permit_type, *method_type;
static PyObject *bound_method_type, *from_buffer, *empty, *int64_type;

/* copiers[n] copies the first n of these, which is the quickest way to an array without NumPy's
 * headers. The GIL guards them. */
static int64_t short_list[SHORT_LIST];
static PyObject *copiers[SHORT_LIST + 1];

PyObject *new_array(int64_t count, int64_t **items) {
    Py_buffer buffer;
    PyObject *array = PyObject_CallFunction(empty, "LO", (long long)count, int64_type);
    if (!array || PyObject_GetBuffer(array, &buffer, PyBUF_WRITABLE))
        return Py_XDECREF(array), NULL;
    *items = buffer.buf;
    PyBuffer_Release(&buffer);
    return array;
}

PyObject *array_of(const int64_t *items, int64_t count) {
    if (count <= SHORT_LIST) {
        if (count > 0)
            memcpy(short_list, items, 8 * (size_t)count);
        return PyObject_CallNoArgs(copiers[count]);
    }
    int64_t *own;
    PyObject *array = new_array(count, &own);
    if (array)
        memcpy(own, items, 8 * (size_t)count);
    return array;
}

PyObject *bound_to(PyObject *method, PyObject *object) {
    return PyObject_CallFunctionObjArgs(bound_method_type, method, object, NULL);
}

void free_object(PyObject *self) {
    PyTypeObject *type = Py_TYPE(self);
    ((freefunc)PyType_GetSlot(type, Py_tp_free))(self);
    Py_DECREF(type);
}

/* An attribute that C trusts to hold an object of one type, or None. */
typedef struct {
    size_t offset;
    PyTypeObject **type;
} Typed;

static PyObject **place_in(PyObject *self, const Typed *typed) {
    return (PyObject **)((char *)self + typed->offset);
}

static PyObject *get_typed(PyObject *self, void *typed) {
    PyObject *value = *place_in(self, typed);
    return Py_NewRef(value ? value : Py_None);
}

static int set_typed(PyObject *self, PyObject *value, void *typed) {
    value = value == Py_None ? NULL : value;
    if (value && !PyObject_TypeCheck(value, *((Typed *)typed)->type))
        return PyErr_SetString(PyExc_TypeError, "the attribute takes another type"), -1;
    PyObject *old = *place_in(self, typed);
    *place_in(self, typed) = Py_XNewRef(value);
    Py_XDECREF(old);
    return 0;
}

#define TYPED(name, owner, member, type)                                                           \
    {                                                                                              \
        name, get_typed, set_typed, NULL, &(Typed) { offsetof(owner, member), &type }              \
    }
#define MEMBER(name, owner, member, code) {name, code, offsetof(owner, member), 0, NULL}
#define BASE (Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE | Py_TPFLAGS_IMMUTABLETYPE)

_Static_assert(sizeof(void *) == sizeof(unsigned long), "addresses are members of that type");

static void free_core(PyObject *self) {
    CoreObject *core = (CoreObject *)self;
    Py_CLEAR(core->lock);
    for (int layer = 0; layer < DT_LAYERS; layer++)
        Py_CLEAR(core->layers[layer]);
    free_object(self);
}

static PyGetSetDef core_objects[] = {TYPED("lock", CoreObject, lock, lock_type),
                                     TYPED("faces", CoreObject, layers[0], core_type),
                                     TYPED("vertices", CoreObject, layers[1], core_type),
                                     TYPED("steps", CoreObject, layers[2], core_type),
                                     TYPED("edges", CoreObject, layers[3], core_type),
                                     {0}};

static PyMemberDef core_members[] = {
    MEMBER("view_address", CoreObject, view, T_ULONG),
    MEMBER("sequence_address", CoreObject, sequence, T_ULONG),
    MEMBER("tool_address", CoreObject, tool, T_ULONG),
    MEMBER("dual_tour_address", CoreObject, tours[DT_FACES], T_ULONG),
    MEMBER("tour_address", CoreObject, tours[DT_VERTICES], T_ULONG),
    MEMBER("changes", CoreObject, changes, T_LONGLONG),
    MEMBER("stamped", CoreObject, stamped, T_LONGLONG),
    MEMBER("has_deferred_rollback", CoreObject, has_deferred_rollback, T_BOOL),
    {0}};

static PyType_Spec core_spec = {"dyntree._binding._native.CoreObject", sizeof(CoreObject), 0, BASE,
                                (PyType_Slot[]){{Py_tp_dealloc, free_core},
                                                {Py_tp_getset, core_objects},
                                                {Py_tp_members, core_members},
                                                {0}}};

static PyMemberDef permit_members[] = {
    MEMBER("user", Permit, user, T_ULONG), MEMBER("epoch", Permit, epoch, T_LONGLONG), {0}};

static PyType_Spec permit_spec = {
    "dyntree._binding._native.Permit", sizeof(Permit), 0, BASE,
    (PyType_Slot[]){{Py_tp_dealloc, free_object}, {Py_tp_members, permit_members}, {0}}};

static int traverse_handle(PyObject *self, visitproc visit, void *arg) {
    CoreHandle *handle = (CoreHandle *)self;
    Py_VISIT(Py_TYPE(self));
    Py_VISIT(handle->core);
    Py_VISIT(handle->permit);
    Py_VISIT(handle->state);
    Py_VISIT(handle->field);
    return 0;
}

static void free_handle(PyObject *self) {
    CoreHandle *handle = (CoreHandle *)self;
    PyObject_GC_UnTrack(self);
    Py_CLEAR(handle->core);
    Py_CLEAR(handle->permit);
    Py_CLEAR(handle->state);
    Py_CLEAR(handle->field);
    free_object(self);
}

static PyGetSetDef handle_objects[] = {TYPED("_core", CoreHandle, core, core_type),
                                       TYPED("_permit", CoreHandle, permit, permit_type),
                                       {0}};

static PyMemberDef handle_members[] = {MEMBER("_state", CoreHandle, state, T_OBJECT_EX),
                                       MEMBER("_field", CoreHandle, field, T_OBJECT_EX),
                                       MEMBER("_is_dual", CoreHandle, is_dual, T_BOOL),
                                       {0}};

/* With no __new__ of its own, old pickles can still make its subclasses through `object`. */
static PyType_Spec handle_spec = {"dyntree._binding._native.CoreHandle", sizeof(CoreHandle), 0,
                                  BASE | Py_TPFLAGS_HAVE_GC,
                                  (PyType_Slot[]){{Py_tp_dealloc, free_handle},
                                                  {Py_tp_traverse, traverse_handle},
                                                  {Py_tp_getset, handle_objects},
                                                  {Py_tp_members, handle_members},
                                                  {0}}};

static const struct {
    PyTypeObject **type;
    PyType_Spec *spec;
} TYPES[] = {{&lock_type, &lock_spec},
             {&core_type, &core_spec},
             {&permit_type, &permit_spec},
             {&handle_type, &handle_spec},
             {&method_type, &method_spec}};

static PyObject *imported(const char *module_name, const char *name) {
    PyObject *module = PyImport_ImportModule(module_name);
    PyObject *found = module ? PyObject_GetAttrString(module, name) : NULL;
    Py_XDECREF(module);
    return found;
}

static bool make_copiers(void) {
    for (int count = 0; count <= SHORT_LIST; count++) {
        PyObject *memory = PyMemoryView_FromMemory((char *)short_list, 8 * count, PyBUF_READ);
        PyObject *array = PyObject_CallFunction(from_buffer, "NO", memory, int64_type);
        copiers[count] = array ? PyObject_GetAttrString(array, "copy") : NULL;
        Py_XDECREF(array);
        if (!copiers[count])
            return false;
    }
    return true;
}

static bool set_up(void) {
    PyObject *(*intern)(const char *) = PyUnicode_InternFromString;
    return (names.address = intern("address")) && (names.edit = intern("_edit")) &&
           (names.finish_rollback = intern("finish_rollback")) &&
           (names.from_bytes = intern("from_bytes")) && (names.to_bytes = intern("to_bytes")) &&
           (names.is_hot = intern("is_hot")) && (names.layers = intern("layers")) &&
           (names.plans = intern("plans")) && (names.read = intern("_read")) &&
           (names.schema = intern("schema")) && (names.table = intern("table")) &&
           (names.undo = intern("undo")) && (bound_method_type = imported("types", "MethodType")) &&
           (integer_type = (PyTypeObject *)imported("numpy", "integer")) &&
           (float64_type = (PyTypeObject *)imported("numpy", "float64")) &&
           (array_type = (PyTypeObject *)imported("numpy", "ndarray")) &&
           (int64_type = imported("numpy", "int64")) && (empty = imported("numpy", "empty")) &&
           (from_buffer = imported("numpy", "frombuffer")) && make_copiers();
}

bool dt_add_python_types(const char *module_name) {
    PyGILState_STATE gil = PyGILState_Ensure();
    PyObject *module = method_type || set_up() ? PyImport_ImportModule(module_name) : NULL;
    bool is_done = module;
    for (size_t i = 0; is_done && i < sizeof TYPES / sizeof *TYPES; i++) {
        PyTypeObject **type = TYPES[i].type;
        *type = *type ? *type : (PyTypeObject *)PyType_FromSpec(TYPES[i].spec);
        is_done = *type && !PyModule_AddType(module, *type);
    }
    if (!is_done)
        PyErr_WriteUnraisable(module);
    Py_XDECREF(module);
    PyGILState_Release(gil);
    return is_done;
}
