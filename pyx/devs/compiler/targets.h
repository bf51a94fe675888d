/* The ways to run a call. Those for built-ins and the kernel take the common cases, with the same
   result as the callee's. Every other case, and so every error, is left to `run_boxed`. */

/* A function that is this deep in recursion goes on in the interpreter, which has its own stack. */
#define MAX_DEPTH 16

/* So that the usual way through its caller saves no registers. */
#define OUT_OF_LINE __attribute__((noinline))

/* In _runtime.pyx. */
enum { RANDOM, UNIFORM, EXPONENTIAL, NORMAL };
static int devs_send(PyObject *port, PyObject *value);
static int devs_send_at_once(PyObject *port, PyObject *value);
static double devs_now(PyObject *context);
static double devs_remaining(PyObject *context, PyObject *model);
static double devs_draw(int kind, PyObject *stream, double first, double second);
static int64_t devs_draw_below(PyObject *stream, int64_t high);
static double devs_time_on(PyObject *clock);

static OUT_OF_LINE Value run_boxed(Target *target, Value *arguments) {
    return call_object(target->callee, target->count, arguments, target->keywords);
}

static inline Value none(void) { return from_object(Py_NewRef(Py_None)); }

/* ---- Compiled functions ---- */

static inline int can_run(Target *target, Value *arguments) {
    Routine *routine = target->routine;
    for (int place = 0; place < target->count; place++) /* A NaN needs an identity: see `named`. */
        if (is_float(arguments[place]) && isnan(float_of(arguments[place])))
            return 0;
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
    if (!can_run(target, arguments))
        return run_boxed(target, arguments);
    return run_routine(target->routine, arguments);
}

/* With keywords or defaults. */
static Value run_rearranged(Target *target, Value *arguments) {
    Routine *routine = target->routine;
    PyObject *defaults = PyFunction_GET_DEFAULTS(routine->function);
    Value result, ordered[MAX_PARAMETERS];
    int first_default = routine->parameters - (defaults ? (int)PyTuple_GET_SIZE(defaults) : 0);
    if (!can_run(target, arguments))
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

/* `deque.extend` would make an iterator, even for the one value of the usual bag. */
static Value run_extend(Target *target, Value *arguments) {
    PyObject *item, *result, *list = arguments[1].object;
    if (!is_object(arguments[1]) || !PyList_CheckExact(list) || PyList_GET_SIZE(list) != 1)
        return run_boxed(target, arguments);
    item = Py_NewRef(PyList_GET_ITEM(list, 0));
    result = ((PyCFunction)target->function)(arguments[0].object, item);
    Py_DECREF(item);
    return from_object(result);
}

/* ---- Built-in functions ---- */

static Value run_next(Target *target, Value *arguments) {
    PyObject *item;
    iternextfunc next = is_object(*arguments) ? Py_TYPE(arguments->object)->tp_iternext : NULL;
    if (!next || next == target->function) /* that of a class with no __next__ */
        return run_boxed(target, arguments);
    if (!(item = next(arguments->object)) && !PyErr_Occurred())
        PyErr_SetNone(PyExc_StopIteration);
    return from_object(item);
}

/* ---- The kernel ---- */

static inline PyObject **slot_at(Value model, Py_ssize_t offset) {
    return (PyObject **)((char *)model.object + offset);
}

static Value run_now(Target *target, Value *arguments) {
    double now = devs_now(*slot_at(*arguments, target->context_offset));
    return now >= 0 ? from_float(now) : run_boxed(target, arguments);
}

static OUT_OF_LINE Value replace(PyObject **place, double number) {
    return put(place, from_float(number)) ? NOTHING : none();
}

static Value run_resume(Target *target, Value *arguments) {
    PyObject **sigma = slot_at(*arguments, target->sigma_offset);
    PyObject *context = *slot_at(*arguments, target->context_offset);
    double remaining = *sigma ? devs_remaining(context, arguments->object) : -1;
    return remaining >= 0 ? replace(sigma, remaining) : run_boxed(target, arguments);
}

static OUT_OF_LINE Value send_anything(Value *arguments) {
    PyObject *value = box(arguments[1]);
    int status = value ? devs_send(arguments[0].object, value) : -1;
    Py_XDECREF(value);
    return status ? NOTHING : none();
}

static Value run_send(Target *target, Value *arguments) {
    if (is_object(arguments[1]) && devs_send_at_once(arguments[0].object, arguments[1].object))
        return none();
    return send_anything(arguments);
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

/* Tally.add and TimeWeighted.set. See _UNBOXED in _statistics.pyx. */
static Value run_statistic(Target *target, Value *arguments) {
    int (*record)(PyObject *, double, double (*)(PyObject *)) = target->function;
    int status = record(arguments->object, parameter(target, arguments, 1, NAN), devs_time_on);
    return status > 0 ? run_boxed(target, arguments) : status ? NOTHING : none();
}
