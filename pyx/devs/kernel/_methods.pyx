"""Method tables for atomic models, resolved once so that steps do no attribute lookups."""

cimport cython
from cpython.object cimport PyObject_TypeCheck, PyTypeObject
from cpython.pycapsule cimport PyCapsule_GetPointer

from devs.compiled cimport CompiledAtomic

from types import MethodDescriptorType, MethodType

from devs.errors import ModelError
from devs.model import Atomic

cdef extern from "Python.h":
    """
    /* Call a Python function by vectorcall, skipping the generic call's checks and copies. */
    static inline PyObject *call_with(PyObject *function, PyObject **arguments, size_t count) {
        if (PyFunction_Check(function))
            return ((PyFunctionObject *)function)->vectorcall(function, arguments, count, NULL);
        return PyObject_Vectorcall(function, arguments, count, NULL);
    }

    static PyObject *call_python(void *function, PyObject *model, double elapsed) {
        return call_with(function, &model, 1);
    }

    static PyObject *call_python_timed(void *function, PyObject *model, double elapsed) {
        PyObject *result, *arguments[2] = {model, PyFloat_FromDouble(elapsed)};
        result = arguments[1] ? call_with(function, arguments, 2) : NULL;
        Py_XDECREF(arguments[1]);
        return result;
    }

    /* Call a cpdef method. Its last argument tells it not to look for an override in Python. */
    static PyObject *call_cpdef(void *function, PyObject *model, double elapsed) {
        return ((PyObject *(*)(PyObject *, int))function)(model, 1);
    }

    static PyObject *call_cpdef_timed(void *function, PyObject *model, double elapsed) {
        return ((PyObject *(*)(PyObject *, double, int))function)(model, elapsed, 1);
    }
    """
    PyObject *call_python(void *function, PyObject *model, double elapsed) noexcept
    PyObject *call_python_timed(void *function, PyObject *model, double elapsed) noexcept
    PyObject *call_cpdef(void *function, PyObject *model, double elapsed) noexcept
    PyObject *call_cpdef_timed(void *function, PyObject *model, double elapsed) noexcept

cdef tuple NAMES = ("output", "internal", "external", "confluent", "time_advance")
cdef tuple FLAGS = (OUTPUT, INTERNAL, 0, CONFLUENT, TIME_ADVANCE)
# The index of each method in the vtable, which follows their order in compiled.pxd.
cdef dict SLOTS = {"output": 2, "internal": 3, "external": 4, "confluent": 5, "time_advance": 6}


cdef class Native:
    """A method that ``jit`` has compiled."""


@cython.final
cdef class Methods:
    """The method table of an atomic model. Kept apart, so the model stays a plain Python object."""


cdef Methods methods_of(model, dict known):
    """Build a model's method table. A class shares one through ``known``, to save CPU cache."""
    kind = type(model)
    cdef Methods methods = known.get(kind)
    if isinstance(model, CompiledAtomic):
        if methods is None:
            methods = known[kind] = of_cython_model(model)
        return methods
    if not PyObject_TypeCheck(model, <PyTypeObject *>Atomic):
        raise TypeError(f"not an atomic model: {model!r}")
    cdef tuple functions = tuple([function_of(model, name) for name in NAMES])
    if methods is not None and all([functions[n] is methods.functions[n] for n in range(5)]):
        return methods
    # ``jit`` leaves this on a class. It gives each simulator a program of its own.
    compilation = getattr(kind, "_jit_compilation", None)
    if compilation is not None and compilation not in known:
        known[compilation] = compilation.program()
    methods = of_python_model(kind, functions, known.get(compilation))
    if all([function is getattr(kind, name) for function, name in zip(functions, NAMES)]):
        known[kind] = methods
    return methods


# ---- Models written in Python ----

cdef object function_of(model, str name):
    """Return the named method as a function that takes the model as its first argument."""
    method = getattr(model, name)
    if type(method) is MethodType and method.__self__ is model:
        return method.__func__
    return lambda _, *arguments: method(*arguments)


cdef Methods of_python_model(kind, tuple functions, program):
    cdef Methods methods = Methods.__new__(Methods)
    cdef Table *table = &methods.table
    methods.functions, methods.natives = functions, []
    table.output = call_of(methods, functions[0], 1, kind, program)
    table.internal = call_of(methods, functions[1], 1, kind, program)
    table.external = call_of(methods, functions[2], 2, kind, program)
    table.confluent = call_of(methods, functions[3], 1, kind, program)
    table.time_advance = call_of(methods, functions[4], 1, kind, program)
    for function, name, flag in zip(functions, NAMES, FLAGS):
        if function is not getattr(Atomic, name):
            table.overrides |= <char>flag
    # Reading the slot by its offset is several times faster than by its name.
    table.keeping = IN_SLOT if kind.sigma is Atomic.sigma else BY_NAME
    table.sigma_offset = SLOT_OFFSET(Atomic.sigma)
    return methods


cdef Call call_of(Methods methods, function, int count, kind, program) except *:
    cdef Native native = None if program is None else program.native(function, kind, count)
    if native is not None:
        methods.natives.append(native)
        return native.call
    if count == 2:
        return Call(call_python_timed, <void *>function)
    return Call(call_python, <void *>function)


# ---- Models written in Cython ----

cdef object call_overridable(void *slot, PyObject *model, double elapsed):
    """Call the method at this index of the vtable, or what overrides it in Python."""
    if <size_t>slot == 2:
        return (<CompiledAtomic>model).output()
    if <size_t>slot == 3:
        return (<CompiledAtomic>model).internal()
    if <size_t>slot == 4:
        return (<CompiledAtomic>model).external(elapsed)
    if <size_t>slot == 5:
        return (<CompiledAtomic>model).confluent()
    return (<CompiledAtomic>model).time_advance()


cdef Methods of_cython_model(CompiledAtomic model):
    cdef Methods methods = Methods.__new__(Methods)
    cdef Table *table = &methods.table
    kind = type(model)
    has_dict = hasattr(model, "__dict__")  # so the instance itself may override any method
    is_sealed = not has_dict and "__pyx_vtable__" in vars(kind)
    if getattr(kind, "_ignores_instance_methods", False):
        has_dict = False
        is_sealed = all([type(getattr(kind, name)) is MethodDescriptorType for name in NAMES])
    table.output = cython_call(kind, "output", is_sealed)
    table.internal = cython_call(kind, "internal", is_sealed)
    table.external = cython_call(kind, "external", is_sealed)
    table.confluent = cython_call(kind, "confluent", is_sealed)
    table.time_advance = cython_call(kind, "time_advance", False)  # which returns a double
    for name, flag in zip(NAMES, FLAGS):
        if has_dict or getattr(kind, name) is not getattr(CompiledAtomic, name):
            table.overrides |= <char>flag
    table.keeping = AS_DOUBLE
    table.sigma_offset = <char *>&model.sigma - <char *><PyObject *>model
    return methods


cdef Call cython_call(kind, str name, bint is_sealed) except *:
    cdef size_t slot = SLOTS[name]
    if not is_sealed:
        return Call(<Entry>call_overridable, <void *>slot)
    if name == "external":
        return Call(call_cpdef_timed, c_methods(kind)[slot])
    return Call(call_cpdef, c_methods(kind)[slot])


def require_cpdef(kinds):
    """Refuse a ``cdef class`` that overrides with ``def``, which calls from C would bypass."""
    cdef int slot
    for kind in kinds:
        while issubclass(kind, CompiledAtomic) and kind is not CompiledAtomic:
            own = vars(kind)
            for name, slot in SLOTS.items() if "__pyx_vtable__" in own else ():
                if name in own and c_methods(kind)[slot] == c_methods(kind.__base__)[slot]:
                    raise ModelError(
                        f"{kind.__name__}: a cdef class must define {name}() with cpdef, not def"
                    )
            kind = kind.__base__


cdef void **c_methods(kind) except NULL:
    return <void **>PyCapsule_GetPointer(kind.__pyx_vtable__, NULL)
