/* The operations that translated methods are made of.

The Runtime (devs.compiler._runtime) has a function for each, which does what the interpreter would.
Each operation in the source also has a Site, where the runtime notes what it has found: where an
attribute lies, or what a call runs. Inline code, here and in guesses.h, checks that it holds.

A Value of NOTHING, or an int of -1, means that an exception is set.
*/
#ifndef DEVS_SITES_H
#define DEVS_SITES_H

#include "values.h"

/* It changes whenever the dict does. Its name is deprecated, and Python 3.14 has none. */
#define DICT_VERSION(dict) (((uint64_t *)&((PyDictObject *)(dict))->ma_used)[1])

#define MAX_PARAMETERS 12
#define NO_VERSION UINT_MAX

/* How a type keeps an attribute. The translator says which way it expects. */
enum { SHARED_NAME, SLOT, NOW, METHOD, WAYS, EITHER_WAY };

typedef struct Routine Routine;
typedef struct Site Site;
typedef struct Target Target;
typedef Value (*Run)(Target *, Value *arguments);

/* What a call runs. It never changes, and lives as long as the simulator. */
struct Target {
    Run run;
    PyObject *callee;
    PyObject *keywords;
    int count;
    /* A compiled function, and the argument that each parameter gets, or -1 for its default. */
    Routine *routine;
    signed char order[MAX_PARAMETERS];
    /* A C function, or the offsets of a model's slots. */
    void *function;
    Py_ssize_t context_offset, sigma_offset;
};

struct Site {
    /* For the inline code: the version of a type, under the way in which it keeps the attribute.
       `index` is the attribute's index, the slot's offset, or for `now` the context's offset. */
    unsigned int versions[WAYS];
    Py_ssize_t index;
    /* The names that the type's instances share, and how many there were. */
    PyDictKeysObject *keys;
    const Py_ssize_t *entries;
    Py_ssize_t seen;
    Target *method;
    PyObject *callee;
    Target *target, *bound; /* for `callee`, and for the function of a bound method */
    /* A borrowed value, and the versions of the dicts in which it was found. */
    PyObject *value;
    uint64_t dict_version;
    /* Finds an attribute that the inline code does not. It runs no Python code, or gives NULL. */
    PyObject *(*find)(Site *, PyObject *owner);

    /* For the runtime. */
    unsigned int known_version;
    Py_ssize_t hint;
    PyObject *owner;
    Routine *routine;
    PyObject *name, *keywords;
    PyObject **cause; /* an item of a list, where the garbage collector sees it */
    int count, wait, patience;
};

/* A compiled function, for one simulator and one class of its first argument. */
struct Routine {
    Value (*body)(Routine *, Value *arguments);
    PyObject *function, *code, *globals, *builtins, *closure;
    PyObject **constants;
    PyObject **idle; /* for each constant that is a piece's code, a function of it, or None */
    PyObject *program;
    int parameters, depth, turns;
    Site sites[];
};

/* A `for` loop: over a range if `source` is INTEGER, and otherwise over a list or an iterator. */
typedef struct {
    PyObject *source;
    int64_t next, stop, step;
} Loop;

/* A built-in or a function of `math`, and the C function that it uses, if any. */
typedef struct {
    PyObject *callee;
    double (*function)(double);
} Known;

typedef struct {
    Value (*binary)(Site *, int operator, Value, Value);
    Value (*unary)(Site *, int operator, Value);
    Value (*compare)(Site *, int relation, Value, Value);
    int (*truth)(Value);
    int (*contains)(Value container, Value item);
    Value (*item)(Value container, Value key);
    int (*set_item)(Value container, Value key, Value);
    Value (*build)(PyTypeObject *, int count, Value *);
    int (*unpack)(Value, int count, Value *into);
    Value (*attribute)(Site *, Value owner);
    int (*set_attribute)(Site *, Value owner, Value);
    Value (*global)(Site *);
    int (*set_global)(Site *, Value);
    Value (*method)(Site *, Value owner);
    Value (*inherited)(Site *, Value base, Value self);
    Value (*call)(Site *, Value callee, Value *arguments);
    int (*start_loop)(Loop *, Value);
    Value (*new_cell)(Value);
    int (*set_cell)(Value cell, Value);
    Value (*interpret)(Routine *, int place, const char *uses, Value *variables);
    Value (*interpret_all)(Routine *, Value *arguments);
    int (*give_way)(Routine *);
    void (*unbound)(PyObject *name, int is_free);
    void (*release)(Value);
    void (*note_line)(Routine *, int line);

    /* For guesses. These run no Python code, borrow their results, and set no exception. */
    Value (*arithmetic)(int operator, Value, Value);
    PyObject *(*find_item)(PyObject *container, Value key);
    Py_ssize_t (*length)(PyObject *);
    int (*plain_truth)(PyObject *);
    PyTypeObject *deque, *context;
    Py_ssize_t now_offset;
    Known known[32];
} Runtime;

/* What a built module offers for each function. Either is NULL if nothing calls it that way. */
typedef struct {
    Value (*body)(Routine *, Value *arguments);
    PyObject *(*entry)(void *routine, PyObject *model, double elapsed);
} Compiled;

static const Runtime *runtime;

/* ---- Attributes and cells ---- */

/* The values of the attributes whose names an instance shares with its class, or NULL. */
INLINE PyObject **shared_values(Site *site, PyObject *owner) {
#if PY_VERSION_HEX < 0x030C0000
    return ((PyObject ***)owner)[-4];
#elif PY_VERSION_HEX < 0x030D0000
    char *tagged = ((char **)owner)[-3];
    return (uintptr_t)tagged & 1 ? (PyObject **)(tagged + 1) : NULL;
#else
    PyDictObject *dict = ((PyDictObject **)owner)[-3];
    return dict && dict->ma_keys == site->keys ? (PyObject **)dict->ma_values + 1 : NULL;
#endif
}

INLINE int is_as_before(Site *site, PyObject *owner, int way) {
    return Py_TYPE(owner)->tp_version_tag == site->versions[way];
}

INLINE PyObject **place_of(Site *site, PyObject *owner, int way) {
    PyObject **values;
    if (way != SLOT && LIKELY(is_as_before(site, owner, SHARED_NAME)) &&
        LIKELY(values = shared_values(site, owner)))
        values += site->index;
    else if (way != SHARED_NAME && LIKELY(is_as_before(site, owner, SLOT)))
        values = (PyObject **)((char *)owner + site->index);
    else
        return NULL;
    ASSUME(values != NULL);
    return values;
}

INLINE uint64_t globals_version(Routine *routine) {
    return DICT_VERSION(routine->globals) + DICT_VERSION(routine->builtins); /* both only rise */
}

INLINE PyObject *constant(Routine *routine, int index) {
    ASSUME(is_object(from_object(routine->constants[index])));
    return routine->constants[index];
}

INLINE Value free_cell(Routine *routine, int index) {
    return from_object(PyTuple_GET_ITEM(routine->closure, index));
}

/* What a cell holds, which may be NOTHING. */
INLINE Value cell_value(Value cell) { return keep(from_object(PyCell_GET(cell.object))); }

/* ---- Calls ---- */

/* The method to call: a Target, disguised as an integer, or else the attribute itself. */
INLINE Value method(Site *site, Value owner) {
    if (LIKELY(is_object(owner) && is_as_before(site, owner.object, METHOD) &&
               (!site->entries ||
                (shared_values(site, owner.object) && *site->entries == site->seen))))
        return from_integer((intptr_t)site->method);
    return runtime->method(site, owner);
}

/* The first of the arguments is the method's owner. */
INLINE Value call_method(Site *site, Value found, Value *arguments) {
    Target *target = (Target *)(intptr_t)found.bits;
    if (LIKELY(is_integer(found)))
        return target->run(target, arguments);
    return runtime->call(site, found, arguments + 1);
}

INLINE Value call(Site *site, Value callee, Value *arguments) {
    if (LIKELY(callee.object == site->callee))
        return site->target->run(site->target, arguments);
    return runtime->call(site, callee, arguments);
}

/* The engine's way into a compiled method. */
INLINE PyObject *enter(Value (*body)(Routine *, Value *), Routine *routine, PyObject *model,
                       double elapsed) {
    Value result, arguments[2] = {from_object(model), from_float(elapsed)};
    ASSUME(is_object(arguments[0]));
    ASSUME(is_object(from_object(Py_None)));
    if (UNLIKELY(PyFunction_GET_CODE(routine->function) != routine->code))
        return runtime->interpret_all(routine, (Value[]){arguments[0], arguments[1]}).object;
    result = body(routine, arguments);
    return UNLIKELY(is_float(result) || is_integer(result)) ? box_number(result) : result.object;
}

/* ---- Loops ---- */

INLINE int start_loop(Loop *loop, Value values) {
    Loop started;
    if (LIKELY(is_object(values) && PyList_CheckExact(values.object)))
        started = (Loop){Py_NewRef(values.object), 0, 0, 1};
    else if (runtime->start_loop(&started, values))
        return -1;
    *loop = started;
    return 0;
}

/* Start a loop over `callee(start, stop, step)` if that is a plain range. Return whether it is. */
INLINE int start_range(Loop *loop, Value callee, Value start, Value stop, Value step) {
    if (callee.object != (PyObject *)&PyRange_Type || !is_exact(start) || !is_exact(stop) ||
        !is_exact(step) || !step.bits)
        return 0;
    *loop = (Loop){INTEGER, start.bits, stop.bits, step.bits};
    return 1;
}

/* Put the loop's next value in `value`, and return 1; or 0 at its end. */
INLINE int next_value(Loop *loop, Value *value) {
    if (loop->source == INTEGER) {
        if (loop->step > 0 ? loop->next >= loop->stop : loop->next <= loop->stop)
            return 0;
        *value = from_integer(loop->next);
        loop->next += loop->step;
    } else if (loop->step) {
        if (loop->next >= PyList_GET_SIZE(loop->source))
            return 0;
        *value = owned(PyList_GET_ITEM(loop->source, loop->next++));
    } else if (!(*value = from_object(PyIter_Next(loop->source))).object) {
        return PyErr_Occurred() ? -1 : 0;
    }
    return 1;
}

INLINE void end_loop(Loop *loop) {
    Value source = from_object(loop->source);
    loop->source = NULL;
    drop(source);
}

/* Now and then in a loop, let signal handlers and other threads run. */
INLINE int take_turn(Routine *routine) {
    return LIKELY(--routine->turns > 0) ? 0 : runtime->give_way(routine);
}

#endif
