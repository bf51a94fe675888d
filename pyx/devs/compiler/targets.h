/* The ways to run a call. Those for built-ins and the kernel take the common cases, with the same
   result as the callee's. Every other case, and so every error, is left to `run_boxed`. */

/* A function that is this deep in recursion goes on in the interpreter, which has its own stack. */
#define MAX_DEPTH 16

/* In _runtime.pyx. */
enum { RANDOM, UNIFORM, EXPONENTIAL, NORMAL };
static int devs_send(PyObject *port, PyObject *value);
static double devs_now(PyObject *context);
static double devs_remaining(PyObject *context, PyObject *model);
static double devs_draw(int kind, PyObject *stream, double first, double second);
static int64_t devs_draw_below(PyObject *stream, int64_t high);
static int devs_observe(PyObject *tally, double value);
static int devs_change(PyObject *level, double value);

static Value run_boxed(Target *target, Value *arguments) {
    return call_object(target->callee, target->count, arguments, target->keywords);
}

static inline Value none(void) { return from_object(Py_NewRef(Py_None)); }

/* ---- Compiled functions ---- */

static inline int can_run(Routine *routine) {
    return routine->depth < MAX_DEPTH && PyFunction_GET_CODE(routine->function) == routine->code;
}

static inline Value run_routine(Routine *routine, Value *arguments) {
    Value result;
    if (routine->depth && take_turn(routine))
        return NOTHING;
    routine->depth++;
    result = routine->body(routine, arguments);
    routine->depth--;
    return result;
}

static Value run_compiled(Target *target, Value *arguments) {
    Routine *routine = target->routine;
    return can_run(routine) ? run_routine(routine, arguments) : run_boxed(target, arguments);
}

/* With keywords or defaults. */
static Value run_rearranged(Target *target, Value *arguments) {
    Routine *routine = target->routine;
    PyObject *defaults = PyFunction_GET_DEFAULTS(routine->function);
    Value result, ordered[MAX_PARAMETERS];
    int first_default = routine->parameters - (defaults ? (int)PyTuple_GET_SIZE(defaults) : 0);
    if (!can_run(routine))
        return run_boxed(target, arguments);
    for (int place = 0; place < routine->parameters; place++) {
        if (target->order[place] >= 0)
            ordered[place] = arguments[(int)target->order[place]];
        else if (place >= first_default)
            ordered[place] = from_object(PyTuple_GET_ITEM(defaults, place - first_default));
        else
            return run_boxed(target, arguments);
    }
    Py_XINCREF(defaults);
    result = run_routine(routine, ordered);
    Py_XDECREF(defaults);
    return result;
}

/* ---- Methods written in C ---- */

static Value run_method_of_none(Target *target, Value *arguments) {
    return from_object(((PyCFunction)target->function)(arguments[0].object, NULL));
}

static Value run_method_of_one(Target *target, Value *arguments) {
    PyObject *result, *argument = box(arguments[1]);
    if (!argument)
        return NOTHING;
    result = ((PyCFunction)target->function)(arguments[0].object, argument);
    Py_DECREF(argument);
    return from_object(result);
}

/* ---- Built-in functions, and math ---- */

static Value run_len(Target *target, Value *arguments) {
    Py_ssize_t size;
    if (!is_object(*arguments))
        return run_boxed(target, arguments);
    if (PyList_CheckExact(arguments->object) || Py_IS_TYPE(arguments->object, deque_type))
        return from_integer(Py_SIZE(arguments->object));
    size = PyObject_Size(arguments->object);
    return size < 0 ? NOTHING : from_integer(size);
}

static Value run_next(Target *target, Value *arguments) {
    PyObject *item;
    iternextfunc next = is_object(*arguments) ? Py_TYPE(arguments->object)->tp_iternext : NULL;
    if (!next || next == target->function) /* that of a class with no __next__ */
        return run_boxed(target, arguments);
    if (!(item = next(arguments->object)) && !PyErr_Occurred())
        PyErr_SetNone(PyExc_StopIteration);
    return from_object(item);
}

static Value run_abs(Target *target, Value *arguments) {
    Value x = peek(*arguments);
    if (is_float(x))
        return from_float(fabs(float_of(x)));
    return is_exact(x) ? from_integer(x.bits < 0 ? -x.bits : x.bits) : run_boxed(target, arguments);
}

static inline Value run_extreme(Target *target, Value *arguments, int relation) {
    Value a = peek(arguments[0]), b = peek(arguments[1]);
    if (is_real(a) && is_real(b))
        return keep(arguments[ORDERED(relation, real_of(b), real_of(a))]);
    return run_boxed(target, arguments);
}
static Value run_min(Target *target, Value *values) { return run_extreme(target, values, Lt); }
static Value run_max(Target *target, Value *values) { return run_extreme(target, values, Gt); }

static Value run_float(Target *target, Value *arguments) {
    Value x = peek(*arguments);
    if (is_float(x))
        return keep(*arguments);
    return is_integer(x) ? from_float(x.bits) : run_boxed(target, arguments);
}

#define APPLY(target, x) ((double (*)(double))(target)->function)(x)

/* int, floor, ceil and round. */
static Value run_rounding(Target *target, Value *arguments) {
    Value x = peek(*arguments);
    if (is_real(x) && fabs(real_of(x)) <= EXACT)
        return from_integer((int64_t)APPLY(target, real_of(x)));
    return run_boxed(target, arguments);
}

/* A function that `math` takes from the C library. */
static Value run_math(Target *target, Value *arguments) {
    Value x = peek(*arguments);
    if (is_real(x) && isfinite(real_of(x))) {
        double result = APPLY(target, real_of(x));
        if (isfinite(result))
            return from_float(result);
    }
    return run_boxed(target, arguments);
}

/* ---- The kernel ---- */

static inline PyObject **slot_at(Value model, Py_ssize_t offset) {
    return (PyObject **)((char *)model.object + offset);
}

static Value run_now(Target *target, Value *arguments) {
    double now = devs_now(*slot_at(*arguments, target->context_offset));
    return now >= 0 ? from_float(now) : run_boxed(target, arguments);
}

static Value run_resume(Target *target, Value *arguments) {
    PyObject **sigma = slot_at(*arguments, target->sigma_offset);
    PyObject *context = *slot_at(*arguments, target->context_offset);
    double remaining = *sigma ? devs_remaining(context, arguments->object) : -1;
    if (!(remaining >= 0))
        return run_boxed(target, arguments);
    return put(sigma, from_float(remaining)) ? NOTHING : none();
}

static Value run_send(Target *target, Value *arguments) {
    PyObject *value = box(arguments[1]);
    int status = value ? devs_send(arguments[0].object, value) : -1;
    Py_XDECREF(value);
    return status ? NOTHING : none();
}

static inline Value drawn(int kind, Value *arguments, double first, double second) {
    double draw = devs_draw(kind, arguments->object, first, second);
    return draw == -1 && PyErr_Occurred() ? NOTHING : from_float(draw);
}

/* An argument as a double: its default if it was left out, and NaN if it is no plain number. */
static inline double parameter(Target *target, Value *arguments, int place, double otherwise) {
    Value value;
    if (place >= target->count)
        return otherwise;
    value = peek(arguments[place]);
    return is_real(value) ? real_of(value) : NAN;
}

static Value run_random(Target *target, Value *arguments) { return drawn(RANDOM, arguments, 0, 0); }

static Value run_uniform(Target *target, Value *arguments) {
    double low = parameter(target, arguments, 1, 0), high = parameter(target, arguments, 2, 1);
    return isfinite(high - low) && high >= low ? drawn(UNIFORM, arguments, low, high)
                                               : run_boxed(target, arguments);
}

static Value run_exponential(Target *target, Value *arguments) {
    double mean = parameter(target, arguments, 1, 1);
    return mean > 0 ? drawn(EXPONENTIAL, arguments, mean, 0) : run_boxed(target, arguments);
}

static Value run_normal(Target *target, Value *arguments) {
    double mean = parameter(target, arguments, 1, 0), sd = parameter(target, arguments, 2, 1);
    return mean == mean && sd > 0 ? drawn(NORMAL, arguments, mean, sd)
                                  : run_boxed(target, arguments);
}

static Value run_integers(Target *target, Value *arguments) {
    Value low = target->count == 3 ? peek(arguments[1]) : from_integer(0);
    Value high = peek(arguments[target->count - 1]);
    int64_t draw;
    if (!is_integer(low) || !is_integer(high) || low.bits <= INT32_MIN || high.bits > INT32_MAX ||
        high.bits <= low.bits)
        return run_boxed(target, arguments);
    draw = devs_draw_below(arguments->object, high.bits - low.bits);
    return draw < 0 ? NOTHING : from_integer(low.bits + draw);
}

/* Tally.add and TimeWeighted.set. These return 1 for a case that they do not take. */

static inline Value counted(Target *target, Value *arguments, int status) {
    return status > 0 ? run_boxed(target, arguments) : status ? NOTHING : none();
}

static Value run_add(Target *target, Value *arguments) {
    double value = parameter(target, arguments, 1, NAN);
    return counted(target, arguments, devs_observe(arguments->object, value));
}

static Value run_set(Target *target, Value *arguments) {
    double value = parameter(target, arguments, 1, NAN);
    return counted(target, arguments, devs_change(arguments->object, value));
}
