/* A reentrant lock that C can take in one atomic step. */
#include "python/objects.h"

#include <time.h>

/* A waiter looks for Ctrl-C this often, even where no signal cuts its wait short. */
static const double LONGEST_WAIT = 0.05;
static const unsigned long LOST_THREAD = (unsigned long)-1;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

void lock_wake(Lock *lock) {
    if (!atomic_exchange(&lock->is_signalled, true))
        PyThread_release_lock(lock->signal);
}

static bool try_after_signal(Lock *lock, unsigned long thread, double seconds) {
    PyThreadState *saved = PyEval_SaveThread();
    if (PyThread_acquire_lock_timed(lock->signal, (long long)(seconds * 1e6), 1) ==
        PY_LOCK_ACQUIRED)
        lock->is_signalled = false;
    bool is_taken = lock_try(lock, thread);
    PyEval_RestoreThread(saved);
    return is_taken;
}

int lock_wait(Lock *lock, unsigned long thread, double seconds) {
    double end = now() + seconds;
    int outcome;
    lock->waiters++;
    for (outcome = lock_try(lock, thread); !outcome && !lock->refuse;) {
        double left = seconds < 0 ? LONGEST_WAIT : end - now();
        if (left <= 0)
            break;
        outcome = try_after_signal(lock, thread, left < LONGEST_WAIT ? left : LONGEST_WAIT)
                      ? 1
                      : PyErr_CheckSignals();
    }
    lock->waiters--;
    if (outcome || seconds >= 0)
        return outcome;
    Py_XDECREF(PyObject_CallNoArgs(lock->refuse));
    return -1;
}

static PyObject *take(Lock *lock, double seconds) {
    unsigned long thread = PyThread_get_thread_ident();
    int outcome = lock_try(lock, thread) ? 1 : lock_wait(lock, thread, seconds);
    return outcome < 0 ? NULL : PyBool_FromLong(outcome);
}

static PyObject *enter(PyObject *self, PyObject *Py_UNUSED(nothing)) {
    return take((Lock *)self, -1);
}

static PyObject *acquire_within(PyObject *self, PyObject *given) {
    double seconds = PyFloat_AsDouble(given);
    return PyErr_Occurred() ? NULL : take((Lock *)self, seconds > 0 ? seconds : 0);
}

static PyObject *release(PyObject *self, PyObject *const *Py_UNUSED(details),
                         Py_ssize_t Py_UNUSED(count)) {
    if (!lock_is_held((Lock *)self, PyThread_get_thread_ident()))
        return PyErr_Format(PyExc_RuntimeError, "cannot release un-acquired lock");
    lock_release((Lock *)self);
    return Py_NewRef(Py_None);
}

static PyObject *lose(PyObject *self, PyObject *refuse) {
    Lock *lock = (Lock *)self;
    if (!lock->refuse)
        lock->refuse = Py_NewRef(refuse), lock->owner = LOST_THREAD;
    return Py_NewRef(Py_None);
}

static PyObject *new_lock(PyTypeObject *type, PyObject *arguments, PyObject *keywords) {
    int excludes = true;
    if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "|$p", (char *[]){"excludes", NULL},
                                     &excludes))
        return NULL;
    Lock *lock = (Lock *)PyType_GenericAlloc(type, 0);
    if (!lock || !excludes)
        return (PyObject *)lock;
    if (!(lock->signal = PyThread_allocate_lock()))
        return Py_DECREF(lock), PyErr_NoMemory();
    PyThread_acquire_lock(lock->signal, NOWAIT_LOCK);
    return (PyObject *)lock;
}

static void free_lock(PyObject *self) {
    Lock *lock = (Lock *)self;
    if (lock->signal) {
        lock_wake(lock); /* only one that is unlocked may be freed */
        PyThread_free_lock(lock->signal);
    }
    Py_XDECREF(lock->refuse);
    free_object(self);
}

static PyMethodDef methods[] = {
    {"__enter__", enter, METH_NOARGS, NULL},
    {"__exit__", (PyCFunction)(void (*)(void))release, METH_FASTCALL, NULL},
    {"release", (PyCFunction)(void (*)(void))release, METH_FASTCALL, NULL},
    {"acquire_within", acquire_within, METH_O, NULL},
    {"lose", lose, METH_O, NULL},
    {0}};

PyType_Spec lock_spec = {
    "dyntree._binding._native.Lock", sizeof(Lock), 0, Py_TPFLAGS_DEFAULT | Py_TPFLAGS_IMMUTABLETYPE,
    (PyType_Slot[]){
        {Py_tp_new, new_lock}, {Py_tp_dealloc, free_lock}, {Py_tp_methods, methods}, {0}}};
