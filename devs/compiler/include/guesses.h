/* Guesses: the quick way through an expression that has no side effects.

A guess expects plain numbers and containers, and attributes where they were last time. It runs no
Python code, so it needs no references of its own, and it changes nothing before its last step. So
when anything is not as expected, it just misses, and the runtime evaluates the expression from its
start. An overflow, a division by zero and a domain error all miss.

A function here gives NULL, 0 or a negative number for a miss, and never sets an exception.
*/
#ifndef DEVS_GUESSES_H
#define DEVS_GUESSES_H

#include "sites.h"

/* A float or an int. Both are computed as doubles, so one piece of code serves every mix. The
   translator knows how large each int can be, and tests those that may not be exact. */
typedef struct {
    double real;
    int is_integer;
} Number;

INLINE Value value_of(Number number) {
    return number.is_integer ? from_integer((int64_t)number.real) : from_float(number.real);
}

/* These two take ints of up to 32 bits. */

INLINE int number_in_object(Number *number, PyObject *object) {
    if (PyFloat_CheckExact(object))
        *number = (Number){PyFloat_AS_DOUBLE(object), 0};
    else if (LIKELY(PyLong_CheckExact(object) && is_short(object)))
        *number = (Number){short_value(object), 1};
    else
        return 0;
    return 1;
}

INLINE int number_in_value(Number *number, Value value) {
    if (is_float(value))
        *number = (Number){float_of(value), 0};
    else if (!is_integer(value))
        return number_in_object(number, value.object);
    else if (LIKELY(value.bits == (int32_t)value.bits))
        *number = (Number){value.bits, 1};
    else
        return 0;
    return 1;
}

/* ---- Arithmetic ---- */

INLINE int is_still_exact(Number x) { return !x.is_integer || fabs(x.real) < EXACT; }

/* An int has no negative zero. */
INLINE Number signed_rightly(double real, int is_integer) {
    return (Number){is_integer ? real + 0.0 : real, is_integer};
}

INLINE int guess_arithmetic(Number *result, int operator, Number x, Number y) {
    int are_integers = x.is_integer & y.is_integer;
    if (operator == OpAdd)
        *result = (Number){x.real + y.real, are_integers};
    else if (operator == OpSub)
        *result = (Number){x.real - y.real, are_integers};
    else if (operator == OpMult)
        *result = signed_rightly(x.real * y.real, are_integers);
    else if (LIKELY(y.real != 0))
        *result = (Number){x.real / y.real, 0};
    else
        return 0;
    return 1;
}

/* The functions that take one number: `math`'s give a finite float, and the others an int. */
INLINE int guess_function(Number *result, int known, int is_rounding, Number x) {
    if (UNLIKELY(!(fabs(x.real) < (is_rounding ? (double)EXACT : INFINITY))))
        return 0;
    *result = signed_rightly(runtime->known[known].function(x.real), is_rounding);
    return fabs(result->real) < INFINITY;
}

/* `min` with OpLt, and `max` with OpGt. The result is one of the two, as it is. */
INLINE Value extreme(int relation, Value a, Value b, Number x, Number y) {
    return ordered(relation, y.real, x.real) ? b : a;
}

/* ---- Tests ---- */

INLINE int is_interned(PyObject *object) {
    return PyUnicode_CheckExact(object) && ((PyASCIIObject *)object)->state.interned;
}

/* Whether `==` is `is` for two such objects, as it is for None and the members of an Enum. */
INLINE int is_unique(PyObject *object) {
    return is_interned(object) || object == Py_None ||
           Py_TYPE(object)->tp_richcompare == PyBaseObject_Type.tp_richcompare;
}

INLINE int guess_equal(Value a, Value b) {
    Number x, y;
    if (number_in_value(&x, a))
        return number_in_value(&y, b) ? x.real == y.real : -1;
    if (is_object(a) && is_object(b) && is_unique(a.object) && is_unique(b.object))
        return a.object == b.object;
    return -1;
}

INLINE int is_queue(PyObject *object) {
    return PyList_CheckExact(object) || Py_IS_TYPE(object, runtime->deque);
}

INLINE int guess_truth(Value value) {
    if (!is_object(value))
        return real_of(value) != 0;
    if (value.object == Py_True || value.object == Py_False || value.object == Py_None)
        return value.object == Py_True;
    return is_queue(value.object) ? Py_SIZE(value.object) != 0 : runtime->plain_truth(value.object);
}

INLINE int guess_length(Number *result, PyObject *object) {
    Py_ssize_t size = LIKELY(is_queue(object)) ? Py_SIZE(object) : runtime->length(object);
    *result = (Number){size, 1};
    return (size_t)size <= INT32_MAX;
}

/* ---- Places ---- */

INLINE PyObject *guess_global(Routine *routine, Site *site) {
    if (UNLIKELY(globals_version(routine) != site->dict_version))
        return NULL;
    ASSUME(site->value != NULL);
    return site->value;
}

INLINE PyObject *guess_attribute(Site *site, PyObject *owner, int way) {
    PyObject **place = place_of(site, owner, way);
    return LIKELY(place && *place) ? *place : site->find(site, owner);
}

INLINE int guess_now(Number *result, Site *site, PyObject *model) {
    PyObject *context;
    if (UNLIKELY(!is_as_before(site, model, NOW)))
        return 0;
    context = *(PyObject **)((char *)model + site->index);
    if (UNLIKELY(!context || !Py_IS_TYPE(context, runtime->context)))
        return 0;
    *result = (Number){*(double *)((char *)context + runtime->now_offset), 0};
    return 1;
}

INLINE PyObject **list_place(PyObject *list, Value key) {
    if (PyList_CheckExact(list) && is_integer(key = peek(key))) {
        int64_t index = key.bits < 0 ? key.bits + PyList_GET_SIZE(list) : key.bits;
        if (LIKELY((uint64_t)index < (uint64_t)PyList_GET_SIZE(list)))
            return ((PyListObject *)list)->ob_item + index;
    }
    return NULL;
}

INLINE PyObject *guess_item(PyObject *container, Value key) {
    PyObject **place = list_place(container, key);
    return place ? *place : runtime->find_item(container, key);
}

/* The last step of a guess, since the old value's finaliser may run. */
INLINE int guess_put(PyObject **place, Value value) {
    if (UNLIKELY(!place || !*place))
        return 0;
    if (LIKELY(!put(place, value)))
        return 1;
    PyErr_Clear();
    return 0;
}

INLINE int guess_store(Site *site, PyObject *owner, int way, Value value) {
    PyObject **place = place_of(site, owner, way);
#if PY_VERSION_HEX >= 0x030D0000
    /* The garbage collector must hear when a dict gets its first container. */
    if (place && !is_as_before(site, owner, SLOT) && is_object(value) &&
        PyType_IS_GC(Py_TYPE(value.object)) && !PyObject_GC_IsTracked(((PyObject **)owner)[-3]))
        return 0;
#endif
    return guess_put(place, value);
}

#endif
