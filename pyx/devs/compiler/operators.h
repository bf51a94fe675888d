/* The operators of compiled methods, for every type of value. */

static inline int is_deque(PyObject *object) { return Py_IS_TYPE(object, runtime->deque); }

/* As `peek`, for every int that fits in 64 bits. */
static inline Value widen(Value value) {
    int overflow;
    value = peek(value);
    if (is_object(value) && PyLong_CheckExact(value.object)) {
        long long number = PyLong_AsLongLongAndOverflow(value.object, &overflow);
        if (!overflow)
            return from_integer(number);
    }
    return value;
}

static inline int is_real(Value value) { return is_float(value) || is_exact(value); }

/* For `devs bench`: remember why this site is slow. */
static inline void blame(Site *site, PyObject *cause) {
    if (*site->cause == Py_None)
        Py_SETREF(*site->cause, Py_NewRef(cause));
}

static inline void blame_operand(Site *site, Value operand) {
    if (is_object(operand) && *site->cause == Py_None) {
        PyTypeObject *type = Py_TYPE(operand.object);
        if (type->tp_flags & Py_TPFLAGS_HEAPTYPE || !strncmp(type->tp_name, "numpy.", 6))
            blame(site, (PyObject *)type);
    }
}

/* Box two values, or neither. */
static inline int box_both(Value a, Value b, PyObject **left, PyObject **right) {
    if (!(*left = box(a)))
        return -1;
    if (!(*right = box(b)))
        Py_DECREF(*left);
    return *right ? 0 : -1;
}

static PyObject *power(PyObject *a, PyObject *b) { return PyNumber_Power(a, b, Py_None); }
static PyObject *power_in_place(PyObject *a, PyObject *b) {
    return PyNumber_InPlacePower(a, b, Py_None);
}

#define BOTH(operator, name) \
    [operator] = PyNumber_##name, [operator | IN_PLACE] = PyNumber_InPlace##name
static const binaryfunc OPERATORS[] = {
    BOTH(OpAdd, Add), BOTH(OpSub, Subtract), BOTH(OpMult, Multiply), BOTH(OpDiv, TrueDivide),
    BOTH(OpFloorDiv, FloorDivide), BOTH(OpMod, Remainder), BOTH(OpLShift, Lshift),
    BOTH(OpRShift, Rshift),
    BOTH(OpBitAnd, And), BOTH(OpBitOr, Or), BOTH(OpBitXor, Xor), BOTH(OpMatMult, MatrixMultiply),
    [OpPow] = power, [OpPow | IN_PLACE] = power_in_place,
};

/* These three give NOTHING, with no exception, unless C is sure to give Python's result. */

static inline Value of_floats(int operator, double x, double y) {
    switch (operator) {
    case OpAdd: return from_float(x + y);
    case OpSub: return from_float(x - y);
    case OpMult: return from_float(x * y);
    case OpDiv: return y != 0 ? from_float(x / y) : NOTHING;
    default: return NOTHING;
    }
}

static Value of_integers(int operator, int64_t x, int64_t y) {
    int64_t result;
    switch (operator) {
    case OpAdd: return __builtin_add_overflow(x, y, &result) ? NOTHING : from_integer(result);
    case OpSub: return __builtin_sub_overflow(x, y, &result) ? NOTHING : from_integer(result);
    case OpMult: return __builtin_mul_overflow(x, y, &result) ? NOTHING : from_integer(result);
    /* C rounds a quotient towards zero, and Python down. */
    case OpFloorDiv: return y > 0 ? from_integer(x / y - (x % y < 0)) : NOTHING;
    case OpMod: return y > 0 ? from_integer(x % y + (x % y < 0 ? y : 0)) : NOTHING;
    case OpLShift: return 0 <= y && y < 63 ? of_integers(OpMult, x, INT64_C(1) << y) : NOTHING;
    case OpRShift: return x >= 0 && 0 <= y && y < 64 ? from_integer(x >> y) : NOTHING;
    case OpBitAnd: return from_integer(x & y);
    case OpBitOr: return from_integer(x | y);
    case OpBitXor: return from_integer(x ^ y);
    default: return NOTHING;
    }
}

static Value arithmetic(int operator, Value a, Value b) {
    if (is_object(a = widen(a)) || is_object(b = widen(b)))
        return NOTHING;
    double x = real_of(a), y = real_of(b), result;
    if (is_integer(a) && is_integer(b)) {
        if (operator == OpPow && b.bits == 2)
            return of_integers(OpMult, a.bits, a.bits);
        if (operator == OpDiv && is_exact(a) && is_exact(b))
            return of_floats(OpDiv, x, y);
        return of_integers(operator, a.bits, b.bits);
    }
    if (operator == OpMod && 0 < x && x < INFINITY && y > 0)
        return from_float(fmod(x, y));
    if (operator == OpPow && isfinite(x) && isfinite(y) && (x > 0 || y == 2)) {
        result = pow(fabs(x), y);
        return isnormal(result) ? from_float(result) : NOTHING;
    }
    return of_floats(operator, x, y);
}

static Value any_binary(Site *site, int operator, Value a, Value b) {
    PyObject *left, *right;
    Value result = arithmetic(operator & ~IN_PLACE, a, b);
    if (result.object)
        return result;
    blame_operand(site, a), blame_operand(site, b);
    if (box_both(a, b, &left, &right))
        return NOTHING;
    result = from_object(OPERATORS[operator](left, right));
    Py_DECREF(left), Py_DECREF(right);
    return result;
}

static Value any_unary(Site *site, int operator, Value a) {
    PyObject *result, *operand = box(a);
    if (!operand)
        return NOTHING;
    blame_operand(site, a);
    result = operator == OpUSub ? PyNumber_Negative(operand)
             : operator == OpUAdd ? PyNumber_Positive(operand) : PyNumber_Invert(operand);
    Py_DECREF(operand);
    return from_object(result);
}

static Value any_compare(Site *site, int relation, Value a, Value b) {
    PyObject *left, *right, *result;
    Value x = widen(a), y = widen(b);
    if (is_real(x) && is_real(y))
        return from_truth(ordered(relation, real_of(x), real_of(y)));
    if (relation != OpEq && relation != OpNotEq)
        blame_operand(site, a), blame_operand(site, b);
    if (box_both(a, b, &left, &right))
        return NOTHING;
    result = PyObject_RichCompare(left, right, relation);
    Py_DECREF(left), Py_DECREF(right);
    return from_object(result);
}

/* The length of one of the usual containers, or -1. */
static Py_ssize_t length(PyObject *object) {
    if (PyDict_CheckExact(object))
        return PyDict_GET_SIZE(object);
    if (PyList_CheckExact(object) || PyTuple_CheckExact(object) || is_deque(object))
        return Py_SIZE(object);
    if (PyAnySet_CheckExact(object))
        return PySet_GET_SIZE(object);
    return PyUnicode_CheckExact(object) ? PyUnicode_GET_LENGTH(object) : -1;
}

/* An object's truth, or -1 if that may take Python code. */
static int plain_truth(PyObject *object) {
    PyTypeObject *type = Py_TYPE(object);
    Py_ssize_t size = length(object);
    if (size >= 0)
        return size > 0;
    if (PyFloat_CheckExact(object) || PyLong_CheckExact(object))
        return type->tp_as_number->nb_bool(object);
    if ((type->tp_as_number && type->tp_as_number->nb_bool) ||
        (type->tp_as_mapping && type->tp_as_mapping->mp_length) ||
        (type->tp_as_sequence && type->tp_as_sequence->sq_length))
        return -1;
    return 1;
}

static int any_truth(Value value) {
    return is_object(value) ? PyObject_IsTrue(value.object) : real_of(value) != 0;
}

static int any_contains(Value container, Value item) {
    PyObject *left, *right;
    int found;
    if (box_both(container, item, &left, &right))
        return -1;
    found = PySequence_Contains(left, right);
    Py_DECREF(left), Py_DECREF(right);
    return found;
}

/* An item of a tuple, a deque, or a dict with a plain key; or NULL. */
static PyObject *find_item(PyObject *container, Value key) {
    PyObject *item = NULL, *boxed;
    Value index = peek(key);
    if (PyDict_CheckExact(container)) {
        if (!is_integer(index) && !(is_object(key) && PyUnicode_CheckExact(key.object)))
            return NULL;
        if ((boxed = box(key)))
            item = PyDict_GetItem(container, boxed);
        else
            PyErr_Clear();
        Py_XDECREF(boxed);
    } else if ((is_deque(container) || PyTuple_CheckExact(container)) && is_integer(index)) {
        int64_t place = index.bits < 0 ? index.bits + Py_SIZE(container) : index.bits;
        if (0 <= place && place < Py_SIZE(container))
            Py_DECREF(item = Py_TYPE(container)->tp_as_sequence->sq_item(container, place));
    }
    return item;
}

static Value any_item(Value container, Value key) {
    PyObject *left, *right, *result;
    if (box_both(container, key, &left, &right))
        return NOTHING;
    result = PyObject_GetItem(left, right);
    Py_DECREF(left), Py_DECREF(right);
    return from_object(result);
}

static int any_set_item(Value container, Value key, Value value) {
    PyObject *left, *right, *item;
    int status = -1;
    if (box_both(container, key, &left, &right))
        return -1;
    if ((item = box(value))) {
        status = PyObject_SetItem(left, right, item);
        Py_DECREF(item);
    }
    Py_DECREF(left), Py_DECREF(right);
    return status;
}

/* A tuple, list, slice or dict of these values. A dict's keys and values alternate. */
static Value build(PyTypeObject *type, int count, Value *values) {
    PyObject **items, *made = type == &PyList_Type ? PyList_New(count) : PyTuple_New(count);
    PyObject *result = NULL;
    if (!made)
        return NOTHING;
    items = PySequence_Fast_ITEMS(made);
    for (int place = 0; place < count; place++)
        if (!(items[place] = box(values[place])))
            goto done;
    if (type == &PySlice_Type) {
        result = PySlice_New(items[0], items[1], items[2]);
    } else if (type == &PyDict_Type) {
        result = PyDict_New();
        for (int place = 0; result && place < count; place += 2)
            if (PyDict_SetItem(result, items[place], items[place + 1]))
                Py_CLEAR(result);
    } else {
        return from_object(made);
    }
done:
    Py_DECREF(made);
    return from_object(result);
}

static PyObject *iterator_to_unpack(Value value) {
    PyObject *iterator, *object = box(value);
    if (!object)
        return NULL;
    if (!Py_TYPE(object)->tp_iter && !PySequence_Check(object))
        iterator = PyErr_Format(PyExc_TypeError, "cannot unpack non-iterable %.200s object",
                                Py_TYPE(object)->tp_name);
    else
        iterator = PyObject_GetIter(object);
    Py_DECREF(object);
    return iterator;
}

static int unpack(Value value, int count, Value *into) {
    PyObject *iterator, *item = NULL;
    int taken = 0;
    if (is_object(value) && PyTuple_CheckExact(value.object) && Py_SIZE(value.object) == count) {
        for (; taken < count; taken++)
            into[taken] = owned(PyTuple_GET_ITEM(value.object, taken));
        return 0;
    }
    if (!(iterator = iterator_to_unpack(value)))
        return -1;
    while ((item = PyIter_Next(iterator)) && taken < count)
        into[taken++] = from_object(item);
    if (item)
        PyErr_Format(PyExc_ValueError, "too many values to unpack (expected %d)", count);
    else if (taken < count && !PyErr_Occurred())
        PyErr_Format(PyExc_ValueError, "not enough values to unpack (expected %d, got %d)", count,
                     taken);
    Py_XDECREF(item);
    Py_DECREF(iterator);
    if (!PyErr_Occurred())
        return 0;
    while (taken)
        drop(into[--taken]);
    return -1;
}

static int start_iterator(Loop *loop, Value values) {
    PyObject *object = box(values);
    *loop = (Loop){object ? PyObject_GetIter(object) : NULL, 0, 0, 0};
    Py_XDECREF(object);
    return loop->source ? 0 : -1;
}
