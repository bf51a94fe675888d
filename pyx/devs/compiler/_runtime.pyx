"""Runs compiled methods: gives each its sites, and chooses what each call runs.

The operations themselves are in C, in the headers beside this file, since they pass unboxed values
and must add no frame to a traceback.
"""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from cpython.object cimport Py_TYPE, PyObject, PyTypeObject
from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New
from libc cimport math as libm
from libc.stdint cimport int64_t

from devs.kernel._methods cimport SLOT_OFFSET, Native
from devs.model._context cimport Context
from devs.model._ports cimport InPort, OutPort
from devs.model._stream cimport RandomStream

import math
import sys
from collections import deque
from types import BuiltinFunctionType, FunctionType, MethodDescriptorType

from devs.model import Atomic, Model

PARAMETER_LIMIT = MAX_PARAMETERS
# A built module takes this, to find the operations.
OPERATIONS = PyCapsule_New(<void *>&RUNTIME, NULL, NULL)

cdef object nothing = eval("lambda: None", {})  # compiled here, it would not enter the interpreter
do_nothing = <PyObject *>nothing
cdef Context any_context = Context(0, 0, None)
runtime = &RUNTIME
RUNTIME.deque, RUNTIME.context = <PyTypeObject *>deque, <PyTypeObject *>Context
RUNTIME.now_offset = <char *>&any_context.now - <char *><PyObject *>any_context

# ---- The functions that guesses compute in C ----

# By name, the place of each in ``RUNTIME.known``.
KNOWN = {}


cdef know(callee, double (*function)(double) noexcept nogil):
    cdef int place = KNOWN.setdefault(callee.__name__, len(KNOWN))
    RUNTIME.known[place] = Known(<PyObject *>callee, function)


for each in (len, abs, min, max, float):
    know(each, NULL)
know(int, libm.trunc)
know(round, libm.rint)
know(math.floor, libm.floor)
know(math.ceil, libm.ceil)
know(math.exp, libm.exp)
know(math.expm1, libm.expm1)
know(math.log, libm.log)
know(math.log10, libm.log10)
know(math.sqrt, libm.sqrt)
know(math.fabs, libm.fabs)
know(math.sin, libm.sin)
know(math.cos, libm.cos)
know(math.tan, libm.tan)
know(math.atan, libm.atan)
know(math.tanh, libm.tanh)

# ---- The callees that have a way of their own ----

# By the callee's id and the number of arguments: the callee, how to run it, and a C function.
cdef dict shortcuts = {}


cdef shortcut(callee, counts, Run run, void *function=NULL):
    for count in counts:
        shortcuts[id(callee), count] = callee, <size_t>run, <size_t>function


shortcut(deque.extend, [2], run_extend, METHOD_OF(deque.append).ml_meth)
shortcut(next, [1], run_next, NEXT_OF(Model))


cdef shortcut_method(kind, name, counts, Run run):
    shortcut(vars(kind)[name], [count + 1 for count in counts], run)


shortcut_method(OutPort, "send", [1], run_send)
shortcut_method(RandomStream, "random", [0], run_random)
shortcut_method(RandomStream, "uniform", [0, 1, 2], run_uniform)
shortcut_method(RandomStream, "exponential", [0, 1], run_exponential)
shortcut_method(RandomStream, "normal", [0, 1, 2], run_normal)
shortcut_method(RandomStream, "integers", [1, 2], run_integers)

cdef object NOW = Model.now.fget, RESUME = Atomic.resume
cdef object VALUES = vars(InPort)["values"]
cdef Py_ssize_t CONTEXT_OFFSET = SLOT_OFFSET(Atomic._context)
cdef InPort sample = InPort(None, "")
cdef Py_ssize_t VALUES_OFFSET = <char *>&sample._node - <char *><PyObject *>sample - sizeof(void *)
assert (<PyObject **>(<char *><PyObject *>sample + VALUES_OFFSET))[0] == <PyObject *>sample.values


cdef int send "devs_send"(PyObject *port, PyObject *value) except -1:
    (<OutPort>port).send(<object>value)
    return 0


cdef inline bint send_at_once "devs_send_at_once"(PyObject *port, PyObject *value) noexcept:
    return (<OutPort>port).send_at_once(value)


cdef double now_in "devs_now"(PyObject *context) noexcept:
    """The time, or -1 if this is no context."""
    return (<Context>context).now if context != NULL and type(<object>context) is Context else -1


cdef inline double remaining "devs_remaining"(PyObject *context, PyObject *model) noexcept:
    """What ``resume`` sets ``sigma`` to in a plain external transition, and otherwise -1."""
    if context == NULL or type(<object>context) is not Context:
        return -1
    return (<Context>context).resume_at_once(model)


cdef double draw "devs_draw"(int kind, PyObject *stream, double first, double second) except? -1:
    if kind == EXPONENTIAL:
        return (<RandomStream>stream).next_exponential(first)
    if kind == RANDOM:
        return (<RandomStream>stream).next_random()
    if kind == UNIFORM:
        return (<RandomStream>stream).next_uniform(first, second)
    return (<RandomStream>stream).next_normal(first, second)


cdef int64_t draw_below "devs_draw_below"(PyObject *stream, int64_t high) except -1:
    return (<RandomStream>stream).next_integer(high)


cdef unsigned int usual_clock = NO_VERSION  # the version of the last class that passed the test


cdef double time_on "devs_time_on"(clock) except? -1:
    """The time, if the clock is a running model that reads it as usual, and otherwise -1."""
    global usual_clock
    cdef PyTypeObject *kind = Py_TYPE(clock)
    if kind.tp_version_tag != usual_clock:
        if not kind.tp_version_tag or not is_usual_model(type(clock)):
            return -1
        usual_clock = kind.tp_version_tag or NO_VERSION
    return now_in((<PyObject **>(<char *><PyObject *>clock + CONTEXT_OFFSET))[0])


# ---- Filling a site ----

cdef Py_ssize_t field_offset "devs_field_offset"(PyObject *descriptor) noexcept:
    """Where the field behind this descriptor lies, if reading it there is all that it does."""
    return VALUES_OFFSET if descriptor == <PyObject *>VALUES else 0


cdef int is_inherited "devs_is_inherited"(
    PyObject *function, PyObject *name, PyObject *base, PyObject *kind
) noexcept:
    """Whether the first class after ``base`` that has this name has this very function."""
    order = (<object>kind).__mro__
    if type(<object>function) is FunctionType and <object>base in order:
        for later in order[order.index(<object>base) + 1:]:
            if <object>name in vars(later):
                return vars(later)[<object>name] is <object>function
    return False


cdef int is_special "devs_is_special"(Site *site, PyObject *callee) noexcept:
    """Whether there is a quicker way than the usual to call this object."""
    function = <object>callee
    if type(function) is FunctionType:
        if (<Program>site.routine.program).has(function):
            return True
    elif type(function) is not MethodDescriptorType and (id(function), site.count) in shortcuts:
        return site.keywords == NULL
    if type(function) is not BuiltinFunctionType:
        blame(site, function)
    return False


cdef Target *target_for "devs_target"(
    Site *site, PyObject *callee, PyObject *first, int is_method
) except NULL:
    keywords = None if site.keywords == NULL else <object>site.keywords
    return (<Program>site.routine.program).target(
        site, <object>callee, <object>first, site.count + is_method, keywords, is_method
    )


cdef Target *getter_for "devs_getter"(Site *site, PyObject *property, PyObject *owner) except NULL:
    getter = (<object>property).fget
    if getter is None:
        getter = (<object>property).__get__  # which raises the right error
    return (<Program>site.routine.program).target(site, getter, <object>owner, 1, None, True)


@cython.final
cdef class KeptTarget:
    """Owns a target, and what it points to."""

    cdef Target target
    cdef object callee


@cython.final
cdef class BoundRoutine(Native):
    """Owns a routine, and what it points to."""

    cdef Routine *routine
    cdef readonly object function, translation
    cdef tuple kept
    cdef list blamed, idle

    def __cinit__(self, Program program, function, translation, size_t address):
        cdef Compiled *compiled = <Compiled *>address
        cdef Py_ssize_t count = len(translation.sites)
        cdef Routine *routine = <Routine *>PyMem_Calloc(1, sizeof(Routine) + count * sizeof(Site))
        cdef Site *site
        if routine == NULL:
            raise MemoryError
        self.routine, self.blamed = routine, [None] * count
        self.function, self.translation = function, translation
        self.call.entry, self.call.data = compiled.entry, routine
        code, scope, builtins = function.__code__, function.__globals__, function.__builtins__
        closure, constants = function.__closure__, <tuple?>translation.constants
        self.kept = program, code, constants
        routine.body, routine.parameters = compiled.body, code.co_argcount
        routine.program, routine.function = <PyObject *>program, <PyObject *>function
        routine.code, routine.closure = <PyObject *>code, <PyObject *>closure
        routine.globals, routine.builtins = <PyObject *>scope, <PyObject *>builtins
        routine.constants = PySequence_Fast_ITEMS(constants)
        self.idle = [None] * len(constants)
        routine.idle = PySequence_Fast_ITEMS(self.idle)
        for index, (_, name, count, keywords, _) in enumerate(translation.sites):
            site = &routine.sites[<int>index]
            empty_site(site)
            site.routine, site.name, site.count = routine, <PyObject *>name, count
            site.keywords = <PyObject *>keywords if keywords else NULL
            site.cause = PySequence_Fast_ITEMS(self.blamed) + <int>index

    def __dealloc__(self):
        PyMem_Free(self.routine)

    def causes(self):
        """Each site that has needed the interpreter, with the callee or type that made it so."""
        return [each for each in zip(self.translation.sites, self.blamed) if each[1] is not None]


@cython.final
cdef class Program:
    """The compiled functions of one class, as one simulator runs them.

    ``translations`` has, by code object, each translation and its place in the built ``table``.
    """

    cdef dict translations
    cdef Compiled *table
    cdef readonly dict routines
    cdef dict targets

    def __cinit__(self, dict translations not None, table):
        self.translations = translations
        self.table = <Compiled *>PyCapsule_GetPointer(table, NULL)
        self.routines, self.targets = {}, {}

    def native(self, function, kind, int count):
        """The engine's way into a method that it calls with ``count`` arguments, or None."""
        if not self.has(function) or function.__code__.co_argcount != count:
            return None
        cdef BoundRoutine bound = self.bound(function, kind)
        return None if bound.call.entry == NULL else bound

    cdef bint has(self, function) except -1:
        return (
            type(function) is FunctionType
            and function.__code__ in self.translations
            and type(function.__globals__) is dict
            and type(function.__builtins__) is dict
        )

    cdef BoundRoutine bound(self, function, kind):
        key = function, function.__code__, id(kind)
        if key not in self.routines:
            translation, place = self.translations[function.__code__]
            self.routines[key] = BoundRoutine(
                self, function, translation, <size_t>&self.table[<int>place]
            )
        return self.routines[key]

    cdef Target *target(
        self, Site *site, callee, first, int count, keywords, bint is_method
    ) except NULL:
        """How to call ``callee``. If it ``is_method``, the class of ``first`` will not change."""
        cdef KeptTarget kept = KeptTarget.__new__(KeptTarget)
        cdef Target *target = &kept.target
        kept.callee = callee
        target.run, target.callee, target.count = run_boxed, <PyObject *>callee, count
        target.keywords = NULL if keywords is None else <PyObject *>keywords
        if self.has(callee):
            arrange(target, self.bound(callee, type(first)), keywords or ())
        elif keywords is None:
            choose(target, callee, type(first), is_method)
        if target.run == run_boxed and type(callee) is FunctionType:
            blame(site, callee)
        key = <size_t>site, id(callee), count, <size_t>target.run, <size_t>target.routine
        return &(<KeptTarget>self.targets.setdefault(key, kept)).target


cdef int arrange(Target *target, BoundRoutine bound, tuple keywords) except -1:
    """Call a compiled function directly, if the arguments fit its parameters."""
    code = bound.function.__code__
    names = code.co_varnames[:code.co_argcount]
    cdef int positional = target.count - len(keywords)
    open_names = names[max(positional, code.co_posonlyargcount):]
    if bound.routine.body == NULL or positional > len(names) or set(keywords) - set(open_names):
        return 0
    target.routine = bound.routine
    target.run = run_compiled if positional == len(names) else run_rearranged
    for place, name in enumerate(names):
        given = positional + keywords.index(name) if name in keywords else -1
        target.order[<int>place] = place if place < positional else given
    return 0


cdef int choose(Target *target, callee, kind, bint is_method) except -1:
    """Use the callee's own way, if it has one."""
    cdef PyMethodDef *method
    if is_method and target.count == 1 and (callee is NOW or callee is RESUME):
        if is_usual_model(kind):
            target.run = run_now if callee is NOW else run_resume
            target.context_offset, target.sigma_offset = CONTEXT_OFFSET, SLOT_OFFSET(Atomic.sigma)
    elif (type(callee) is MethodDescriptorType) and not issubclass(kind, callee.__objclass__):
        pass
    elif (id(callee), target.count) in shortcuts:
        _, run, function = shortcuts[id(callee), target.count]
        target.run, target.function = <Run><size_t>run, <void *><size_t>function
    elif target.count == 2 and (capsule := unboxed_statistic(callee)) is not None:
        target.run, target.function = run_statistic, PyCapsule_GetPointer(capsule, NULL)
    elif type(callee) is MethodDescriptorType:
        method = METHOD_OF(callee)
        target.function = method.ml_meth
        if method.ml_flags == METH_NOARGS and target.count == 1:
            target.run = run_method_of_none
        elif method.ml_flags == METH_O and target.count == 2:
            target.run = run_method_of_one
    return 0


cdef object unboxed_statistic(callee):
    """The C form of a statistic's method. Importing their module would also import NumPy."""
    statistics = sys.modules.get("devs.stats._statistics")
    return None if statistics is None else statistics._UNBOXED.get(id(callee))


cdef bint is_usual_model(kind) except -1:
    """Whether the class keeps its time and its time advance as ``Atomic`` does."""
    return (
        Atomic in kind.__mro__
        and kind.sigma is Atomic.sigma
        and kind._context is Atomic._context
        and kind.now is Model.now
        and kind.__setattr__ is object.__setattr__
        and kind.__getattribute__ is object.__getattribute__
    )
