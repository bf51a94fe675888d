/* The values of compiled methods.

A Value is a Python object, a C double or a 64-bit integer. Which it is, is tested as the code runs,
so nothing rests on an annotation.

Unless a comment says otherwise, a function borrows its arguments and the caller owns its result.
*/
#ifndef DEVS_VALUES_H
#define DEVS_VALUES_H

#include <Python.h>
#include <math.h>
#include <stdint.h>

#define INLINE static inline __attribute__((always_inline, unused))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define ASSUME(condition) ((condition) ? (void)0 : __builtin_unreachable())

/* `object` is FLOAT or INTEGER for a number, which is then in `bits`. It is NULL after an
   exception, and in a variable that has no value. */
typedef struct {
    PyObject *object;
    int64_t bits;
} Value;

#define FLOAT ((PyObject *)1)
#define INTEGER ((PyObject *)2)
#define NOTHING ((Value){NULL, 0})
/* A double holds every integer up to this size. */
#define EXACT (INT64_C(1) << 53)

/* The operators, named after the classes of Python's `ast`. */
enum {
    OpAdd, OpSub, OpMult, OpDiv, OpFloorDiv, OpMod, OpPow, OpLShift, OpRShift, OpBitAnd, OpBitOr,
    OpBitXor, OpMatMult, IN_PLACE = 16
};
enum { OpUSub, OpUAdd, OpInvert };
enum { OpLt = Py_LT, OpLtE = Py_LE, OpEq = Py_EQ, OpNotEq = Py_NE, OpGt = Py_GT, OpGtE = Py_GE };

INLINE int is_object(Value value) { return (uintptr_t)value.object > (uintptr_t)INTEGER; }
INLINE int is_float(Value value) { return value.object == FLOAT; }
INLINE int is_integer(Value value) { return value.object == INTEGER; }
INLINE int is_exact(Value value) {
    return is_integer(value) && -EXACT <= value.bits && value.bits <= EXACT;
}

INLINE Value from_object(PyObject *object) { return (Value){object, 0}; }
INLINE Value from_integer(int64_t number) { return (Value){INTEGER, number}; }
INLINE Value from_float(double number) {
    Value value = {FLOAT, 0};
    __builtin_memcpy(&value.bits, &number, sizeof number);
    return value;
}
INLINE Value from_truth(int truth) { return from_object(Py_NewRef(truth ? Py_True : Py_False)); }

INLINE double float_of(Value value) {
    double number;
    __builtin_memcpy(&number, &value.bits, sizeof number);
    return number;
}
/* Either kind of number as a double. */
INLINE double real_of(Value value) { return is_float(value) ? float_of(value) : value.bits; }

INLINE Value keep(Value value) {
    if (is_object(value))
        Py_INCREF(value.object);
    return value;
}

INLINE void drop(Value value) {
    if (is_object(value))
        Py_DECREF(value.object);
}

#if PY_VERSION_HEX < 0x030C0000
#define DIGIT(number) (((PyLongObject *)(number))->ob_digit[0])
INLINE int is_short(PyObject *number) { return (size_t)(Py_SIZE(number) + 1) < 3; }
INLINE int64_t short_value(PyObject *number) { return Py_SIZE(number) * (int64_t)DIGIT(number); }
#define is_one_digit(number) (Py_SIZE(number) == 1)
#else
#define is_one_digit(number) (((PyLongObject *)(number))->long_value.lv_tag == 1 << 3)
#define DIGIT(number) (((PyLongObject *)(number))->long_value.ob_digit[0])
#define is_short(number) PyUnstable_Long_IsCompact((PyLongObject *)(number))
#define short_value(number) PyUnstable_Long_CompactValue((PyLongObject *)(number))
#endif

/* A float or a short int as a C number. Anything else, a subclass too, is borrowed as it is. */
INLINE Value peek_object(PyObject *object) {
    if (PyFloat_CheckExact(object))
        return from_float(PyFloat_AS_DOUBLE(object));
    if (PyLong_CheckExact(object) && is_short(object))
        return from_integer(short_value(object));
    return from_object(object);
}
INLINE Value peek(Value value) { return is_object(value) ? peek_object(value.object) : value; }

INLINE Value owned(PyObject *object) {
    ASSUME(is_object(from_object(object)));
    return from_object(Py_NewRef(object));
}

INLINE PyObject *box_number(Value value) {
    return is_float(value) ? PyFloat_FromDouble(float_of(value)) : PyLong_FromLongLong(value.bits);
}
INLINE PyObject *box(Value value) {
    return is_object(value) ? Py_NewRef(value.object) : box_number(value);
}

/* A value that is about to get a name. `in` finds a NaN by its identity, so a NaN needs one. Every
   number does in a class that may compare numbers with `is`. */
INLINE Value named(Value value, int keeps_identity) {
    if (keeps_identity ? !is_object(value)
                       : UNLIKELY(is_float(value) && float_of(value) != float_of(value)))
        return from_object(box_number(value));
    return value;
}

/* Put a value where an object is kept. A number that has no other owner is overwritten. */
INLINE int put(PyObject **place, Value value) {
    PyObject *old = *place, *new;
    if (is_object(value)) {
        new = Py_NewRef(value.object);
    } else if (is_float(value) && Py_REFCNT(old) == 1 && PyFloat_CheckExact(old)) {
        ((PyFloatObject *)old)->ob_fval = float_of(value);
        return 0;
    } else if (is_integer(value) && 256 < value.bits && value.bits < PyLong_BASE &&
               Py_REFCNT(old) == 1 && PyLong_CheckExact(old) && is_one_digit(old)) {
        DIGIT(old) = (digit)value.bits;
        return 0;
    } else if (UNLIKELY(!(new = box_number(value)))) {
        return -1;
    }
    *place = new;
    Py_DECREF(old);
    return 0;
}

INLINE int ordered(int relation, double x, double y) {
    switch (relation) {
    case OpLt: return x < y;
    case OpLtE: return x <= y;
    case OpEq: return x == y;
    case OpNotEq: return x != y;
    case OpGt: return x > y;
    default: return x >= y;
    }
}

/* `a is b`. A C number stands for a new object, unless it is an int that CPython has only once. */
INLINE int is_same(Value a, Value b) {
    if (is_object(a) && is_object(b))
        return a.object == b.object;
    a = peek(a), b = peek(b);
    return is_integer(a) && is_integer(b) && a.bits == b.bits && -5 <= a.bits && a.bits <= 256;
}

#endif
