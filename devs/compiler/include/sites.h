/* The operations that translated methods are made of.

Each operation in the source has a Site, which remembers what was found there last time: where an
attribute lies, or what a call runs. The inline code here tests that this still holds. If it does
not, the Runtime (devs.compiler._runtime) does what the interpreter would, and refills the site.

A Value of NOTHING, or an int of -1, means that an exception is set.
*/
#ifndef DEVS_SITES_H
#define DEVS_SITES_H

#include "values.h"

/* How instances and dicts are laid out is known for these builds of CPython alone. */
#if PY_VERSION_HEX < 0x030E0000 && !defined(Py_GIL_DISABLED) && !defined(Py_REF_DEBUG)
#define KNOWS_LAYOUT 1
#define DICT_VERSION(dict) (((uint64_t *)&((PyDictObject *)(dict))->ma_used)[1])
#else
#define KNOWS_LAYOUT 0
#define DICT_VERSION(dict) 0
#endif

#define MAX_PARAMETERS 12
#define NO_VERSION UINT_MAX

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
    /* For the inline code: a type, and the offset of its slot or else the attribute's index. */
    unsigned int version;
    int offset;
    Py_ssize_t index;
    /* The names that the type's instances share, and how many there were. */
    PyDictKeysObject *keys;
    const Py_ssize_t *entries;
    Py_ssize_t seen;
    Target *method;
    PyObject *callee;
    Target *target;
    /* A borrowed value, and the versions of the dicts in which it was found. */
    PyObject *value;
    uint64_t dict_version, builtins_version;

    /* For the runtime. */
    Value (*load)(Site *, Value owner);
    unsigned int known_version;
    Py_ssize_t hint;
    PyObject *owner;
    Routine *routine;
    PyObject *name, *keywords, *cause;
    int count, is_operand, wait, patience;
};

/* A compiled function, for one simulator and one class of its first argument. */
struct Routine {
    Value (*body)(Routine *, Value *arguments);
    PyObject *function, *code, *globals, *builtins, *closure;
    PyObject **constants;
    PyObject *program;
    int parameters, depth, turns;
    Site sites[];
};

/* A `for` loop: over a range if `source` is INTEGER, and otherwise over a list or an iterator. */
typedef struct {
    PyObject *source;
    int64_t next, stop, step;
} Loop;

typedef struct {
    Value (*binary)(Site *, int operator, Value, Value);
    Value (*unary)(Site *, int operator, Value);
    Value (*compare)(Site *, int relation, Value, Value);
    int (*holds)(Site *, int relation, Value, Value);
    int (*contains)(Value container, Value item);
    Value (*item)(Value container, Value key);
    int (*set_item)(Value container, Value key, Value);
    Value (*build)(PyTypeObject *, int count, Value *);
    int (*unpack)(Value, int count, Value *into);
    int (*set_attribute)(Site *, Value owner, Value);
    Value (*global)(Site *);
    int (*set_global)(Site *, Value);
    Value (*method)(Site *, Value owner);
    Value (*inherited)(Site *, Value base, Value self);
    Value (*call)(Site *, Value callee, Value *arguments);
    int (*start_loop)(Loop *, Value);
    Value (*new_cell)(Value);
    int (*set_cell)(Value cell, Value);
    Value (*interpret)(Routine *, PyObject *code, int count, Value *cells);
    Value (*interpret_all)(Routine *, Value *arguments);
    int (*give_way)(Routine *);
    void (*unbound)(PyObject *name, int is_free);
    void (*release)(Value);
    void (*note_line)(Routine *, int line);
} Runtime;

/* What a built module offers for each function. Either is NULL if nothing calls it that way. */
typedef struct {
    Value (*body)(Routine *, Value *arguments);
    PyObject *(*entry)(void *routine, PyObject *model, double elapsed);
} Compiled;

static const Runtime *runtime;

/* ---- Attributes and globals ---- */

/* The values of the attributes whose names an instance shares with its class, or NULL. */
INLINE PyObject **shared_values(Site *site, PyObject *owner) {
#if !KNOWS_LAYOUT
    return NULL;
#elif PY_VERSION_HEX < 0x030C0000
    return ((PyObject ***)owner)[-4];
#elif PY_VERSION_HEX < 0x030D0000
    char *tagged = ((char **)owner)[-3];
    return (uintptr_t)tagged & 1 ? (PyObject **)(tagged + 1) : NULL;
#else
    PyDictObject *dict = ((PyDictObject **)owner)[-3];
    return dict && dict->ma_keys == site->keys ? (PyObject **)dict->ma_values + 1 : NULL;
#endif
}

INLINE int is_as_before(Site *site, Value owner) {
    return is_object(owner) && Py_TYPE(owner.object)->tp_version_tag == site->version;
}

INLINE PyObject **place_of(Site *site, Value owner) {
    PyObject **values;
    if (UNLIKELY(!is_as_before(site, owner)))
        return NULL;
    if (site->offset)
        return (PyObject **)((char *)owner.object + site->offset);
    values = shared_values(site, owner.object);
    return values ? values + site->index : NULL;
}

INLINE Value attribute(Site *site, Value owner, int is_operand) {
    PyObject **place = place_of(site, owner);
    return LIKELY(place && *place) ? fetch(*place, is_operand) : site->load(site, owner);
}

INLINE int set_attribute(Site *site, Value owner, Value value) {
    PyObject **place = place_of(site, owner);
#if PY_VERSION_HEX >= 0x030D0000
    /* The garbage collector must hear when a dict gets its first container. */
    if (place && !site->offset && is_object(value) && PyType_IS_GC(Py_TYPE(value.object)) &&
        !PyObject_GC_IsTracked(((PyObject **)owner.object)[-3]))
        place = NULL;
#endif
    return LIKELY(place && *place) ? put(place, value) : runtime->set_attribute(site, owner, value);
}

INLINE Value global(Routine *routine, Site *site, int is_operand) {
    if (LIKELY(DICT_VERSION(routine->globals) == site->dict_version &&
               DICT_VERSION(routine->builtins) == site->builtins_version))
        return fetch(site->value, is_operand);
    return runtime->global(site);
}

INLINE Value free_cell(Routine *routine, int index) {
    return from_object(PyTuple_GET_ITEM(routine->closure, index));
}

/* What a cell holds, which may be NOTHING. */
INLINE Value cell_value(Value cell) { return keep(from_object(PyCell_GET(cell.object))); }

/* ---- Calls ---- */

/* The method to call: a Target, disguised as an integer, or else the attribute itself. */
INLINE Value method(Site *site, Value owner) {
    if (LIKELY(is_as_before(site, owner) &&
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
    if (UNLIKELY(PyFunction_GET_CODE(routine->function) != routine->code))
        return runtime->interpret_all(routine, (Value[]){arguments[0], arguments[1]}).object;
    result = body(routine, arguments);
    return is_object(result) || !result.object ? result.object : box_number(result);
}

/* ---- Operators ---- */

INLINE int is_constant(Value value) {
    return __builtin_constant_p(value.bits) && __builtin_constant_p(value.object == INTEGER) &&
           is_exact(value);
}

/* Whether to compute with two doubles inline. A mixed pair is left to the runtime, to keep the
   code short, unless its integer is a constant. */
INLINE int are_real(Value a, Value b) {
    return (is_float(a) && (is_float(b) || is_constant(b))) || (is_constant(a) && is_float(b));
}

INLINE Value binary(Site *site, int operator, Value a, Value b) {
    Value result = NOTHING;
    if (are_real(a, b))
        result = of_floats(operator & ~IN_PLACE, real_of(a), real_of(b));
    else if (is_integer(a) && is_integer(b))
        result = of_integers(operator & ~IN_PLACE, a.bits, b.bits);
    return LIKELY(result.object) ? result : runtime->binary(site, operator, a, b);
}

INLINE Value unary(Site *site, int operator, Value a) {
    if (operator == USub && is_float(a))
        return from_float(-float_of(a));
    if (operator == USub && is_exact(a))
        return from_integer(-a.bits);
    return runtime->unary(site, operator, a);
}

INLINE int holds(Site *site, int relation, Value a, Value b) {
    if (are_real(a, b))
        return ORDERED(relation, real_of(a), real_of(b));
    if (is_integer(a) && is_integer(b))
        return ORDERED(relation, a.bits, b.bits);
    return runtime->holds(site, relation, a, b);
}

INLINE Value compare(Site *site, int relation, Value a, Value b) {
    if (are_real(a, b) || (is_integer(a) && is_integer(b)))
        return from_truth(holds(site, relation, a, b));
    return runtime->compare(site, relation, a, b);
}

INLINE int truth(Value value) {
    if (!is_object(value))
        return is_float(value) ? float_of(value) != 0 : value.bits != 0;
    if (value.object == Py_True || value.object == Py_False || value.object == Py_None)
        return value.object == Py_True;
    return PyObject_IsTrue(value.object);
}

/* ---- Items and loops ---- */

INLINE PyObject **list_place(Value list, Value key) {
    if (is_object(list) && PyList_CheckExact(list.object) && is_integer(key)) {
        Py_ssize_t size = PyList_GET_SIZE(list.object);
        int64_t index = key.bits < 0 ? key.bits + size : key.bits;
        if ((uint64_t)index < (uint64_t)size)
            return ((PyListObject *)list.object)->ob_item + index;
    }
    return NULL;
}

INLINE Value item(Value container, Value key, int is_operand) {
    PyObject **place = list_place(container, peek(key));
    return place ? fetch(*place, is_operand) : runtime->item(container, key);
}

INLINE int set_item(Value container, Value key, Value value) {
    PyObject **place = list_place(container, peek(key));
    return place ? put(place, value) : runtime->set_item(container, key, value);
}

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
        *value = fetch(PyList_GET_ITEM(loop->source, loop->next++), 0);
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
