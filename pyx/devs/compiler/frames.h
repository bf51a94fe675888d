/* What compiled methods need of the interpreter: cells, frames, tracebacks and turns. */

#include <frameobject.h>

#define TURNS 20000

static PyObject *do_nothing; /* a Python function */

static Value new_cell(Value value) {
    PyObject *cell, *object = value.object ? box(value) : NULL;
    if (value.object && !object)
        return NOTHING;
    cell = PyCell_New(object);
    Py_XDECREF(object);
    return from_object(cell);
}

static int set_cell(Value cell, Value value) {
    PyObject *object = box(value);
    int status = object ? PyCell_Set(cell.object, object) : -1;
    Py_XDECREF(object);
    return status;
}

/* Run a part of a function that was left to the interpreter, on the cells of its variables. */
static Value interpret(Routine *routine, PyObject *code, int count, Value *cells) {
    PyObject *result = NULL, *closure = NULL, *function = PyFunction_New(code, routine->globals);
    if (!function)
        return NOTHING;
    if (!count || ((closure = build(&PyTuple_Type, count, cells).object) &&
                   !PyFunction_SetClosure(function, closure)))
        result = PyObject_CallNoArgs(function);
    Py_XDECREF(closure);
    Py_DECREF(function);
    return from_object(result);
}

/* Call any object. `count` includes the arguments that `keywords` names. */
static Value call_object(PyObject *callee, int count, Value *arguments, PyObject *keywords) {
    PyObject *boxed[count + 1], *result = NULL;
    int ready = 0, positional = count - (keywords ? (int)PyTuple_GET_SIZE(keywords) : 0);
    while (ready < count && (boxed[ready + 1] = box(arguments[ready])))
        ready++;
    if (ready == count)
        result = PyObject_Vectorcall(callee, boxed + 1, positional | PY_VECTORCALL_ARGUMENTS_OFFSET,
                                     keywords);
    while (ready)
        Py_DECREF(boxed[ready--]);
    return from_object(result);
}

static Value interpret_all(Routine *routine, Value *arguments) {
    return call_object(routine->function, routine->parameters, arguments, NULL);
}

/* The interpreter handles signals, and lets other threads run, whenever it enters a function. */
static int give_way(Routine *routine) {
    PyObject *result;
    routine->turns = TURNS;
    if (!(result = PyObject_CallNoArgs(do_nothing)))
        return -1;
    Py_DECREF(result);
    return 0;
}

static void unbound(PyObject *name, int is_free) {
    PyErr_Format(is_free ? PyExc_NameError : PyExc_UnboundLocalError,
                 "cannot access %s variable '%U' where it is not associated with a value%s",
                 is_free ? "free" : "local", name, is_free ? " in enclosing scope" : "");
}

static void release(Value value) { drop(value); }

/* OpAdd this line of the user's file to the traceback. */
static void note_line(Routine *routine, int line) {
    PyCodeObject *code = (PyCodeObject *)routine->code, *stand_in = NULL;
    PyObject *type, *error, *traceback, *file;
    PyFrameObject *frame = NULL;
    const char *name;
    PyErr_Fetch(&type, &error, &traceback);
    if ((file = PyUnicode_EncodeFSDefault(code->co_filename)) &&
        (name = PyUnicode_AsUTF8(code->co_name)) &&
        (stand_in = PyCode_NewEmpty(PyBytes_AS_STRING(file), name, line)))
        frame = PyFrame_New(PyThreadState_Get(), stand_in, routine->globals, NULL);
    PyErr_Restore(type, error, traceback);
    if (frame)
        PyTraceBack_Here(frame);
    Py_XDECREF(file);
    Py_XDECREF(stand_in);
    Py_XDECREF(frame);
}
