/* Python's scalars to and from the bytes that a column holds. Numbers are little-endian. */
#include "python/objects.h"

#include <math.h>

static const int64_t HUGE_NUMBER = INT64_C(1) << 62;

/* A subclass that was made in Python could run any code while C holds a plan. */
static bool is_numpy_integer(PyObject *value) {
    return PyObject_TypeCheck(value, integer_type) &&
           !(PyType_GetFlags(Py_TYPE(value)) & Py_TPFLAGS_HEAPTYPE);
}

bool take_integer(PyObject *given, int64_t *number) {
    int overflows;
    bool is_exact = PyLong_CheckExact(given);
    if (!is_exact && !is_numpy_integer(given))
        return false;
    *number = PyLong_AsLongLongAndOverflow(given, &overflows);
    if (!is_exact && PyErr_Occurred()) /* NumPy counts a timedelta among its integers */
        return PyErr_Clear(), false;
    return !overflows && -HUGE_NUMBER < *number && *number < HUGE_NUMBER;
}

static bool is_float(PyObject *value) {
    return PyFloat_CheckExact(value) || Py_TYPE(value) == float64_type;
}

/* Only an interruption is passed on. The body explains any other failure. */
static PyObject *convert(dt_value_type type, PyObject *method_name, PyObject *given) {
    PyObject *result =
        given ? PyObject_CallMethodObjArgs(type.converter, method_name, given, NULL) : NULL;
    if (!result && PyErr_ExceptionMatches(PyExc_Exception))
        PyErr_Clear();
    return result;
}

static bool encode_meaning(PyObject *value, dt_value_type type, Encoded *encoded) {
    if (!(encoded->made = convert(type, names.to_bytes, value)))
        return false;
    encoded->bytes = (const uint8_t *)PyBytes_AsString(encoded->made);
    encoded->size = PyBytes_Size(encoded->made);
    return encoded->bytes;
}

static bool encode_text(PyObject *value, Encoded *encoded) {
    Py_ssize_t size;
    if (!PyUnicode_CheckExact(value))
        return false;
    if (!(encoded->bytes = (const uint8_t *)PyUnicode_AsUTF8AndSize(value, &size)))
        return PyErr_Clear(), false;
    encoded->size = size;
    return true;
}

static bool encode_integer(PyObject *value, dt_value_type type, Encoded *encoded) {
    int64_t number;
    int overflows = 0, bits = 8 * type.size - (type.letter == 'i');
    if (PyLong_CheckExact(value))
        number = PyLong_AsLongLongAndOverflow(value, &overflows);
    else if (!take_integer(value, &number))
        return false;
    memcpy(encoded->number, &number, 8);
    if (overflows || (number < 0 && type.letter == 'u'))
        return false;
    return bits >= 63 || !((number < 0 ? ~number : number) >> bits);
}

static bool encode_float(PyObject *value, Encoded *encoded) {
    int64_t whole;
    double real = is_float(value)               ? PyFloat_AsDouble(value)
                  : take_integer(value, &whole) ? (double)whole
                                                : NAN;
    memcpy(encoded->number, &real, 8);
    return !isnan(real);
}

bool encode(PyObject *value, dt_value_type type, Encoded *encoded) {
    encoded->bytes = encoded->number, encoded->made = NULL;
    encoded->size = value == Py_None ? DT_NONE : type.size;
    if (value == Py_None)
        return true;
    switch (type.letter) {
    case 'm':
        return encode_meaning(value, type, encoded);
    case 's':
        return encode_text(value, encoded);
    case 'i':
    case 'u':
        return encode_integer(value, type, encoded);
    case 'b':
        encoded->number[0] = value == Py_True;
        return PyBool_Check(value);
    case 'f':
        return type.size == 8 && encode_float(value, encoded);
    }
    return false;
}

PyObject *decode(const uint8_t *bytes, int64_t size, dt_value_type type) {
    if (type.letter == 'm') {
        PyObject *stored = PyBytes_FromStringAndSize((const char *)bytes, size);
        PyObject *value = convert(type, names.from_bytes, stored);
        Py_XDECREF(stored);
        return value;
    }
    if (type.letter == 's') {
        PyObject *text = PyUnicode_DecodeUTF8((const char *)bytes, size, NULL);
        if (!text && PyErr_ExceptionMatches(PyExc_UnicodeDecodeError))
            PyErr_Clear();
        return text;
    }
    union {
        uint64_t natural;
        double real;
        float single;
    } number = {0};
    if (size != type.size || size > 8)
        return NULL;
    memcpy(&number, bytes, (size_t)size);
    int spare = 64 - 8 * type.size;
    switch (type.letter) {
    case 'i':
        return PyLong_FromLongLong((int64_t)(number.natural << spare) >> spare);
    case 'u':
        return PyLong_FromUnsignedLongLong(number.natural);
    case 'b':
        return PyBool_FromLong(number.natural != 0);
    case 'f':
        return size < 4 ? NULL : PyFloat_FromDouble(size == 8 ? number.real : number.single);
    }
    return NULL;
}
