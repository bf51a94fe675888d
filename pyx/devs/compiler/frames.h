/* What compiled methods need of the interpreter: cells, frames, tracebacks and turns. */

#include <frameobject.h>

#define TURNS 200 /* few, since each may be a long call of a library */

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

static void unbound(PyObject *name, int is_free) {
    PyErr_Format(is_free ? PyExc_NameError : PyExc_UnboundLocalError,
                 "cannot access %s variable '%U' where it is not associated with a value%s",
                 is_free ? "free" : "local", name, is_free ? " in enclosing scope" : "");
}

/* To a piece, its function's locals are free variables. If it has itself failed for want of one,
   raise what the function would have. */
static void mend_name_error(Routine *routine) {
    PyObject *type, *error, *traceback, *name, *free = NULL;
    PyErr_Fetch(&type, &error, &traceback);
    PyErr_NormalizeException(&type, &error, &traceback);
    name = type == PyExc_NameError ? ((PyNameErrorObject *)error)->name : NULL;
    if (name && PyUnicode_Check(name) && traceback && !((PyTracebackObject *)traceback)->tb_next) {
        PyCodeObject *piece = PyFrame_GetCode(((PyTracebackObject *)traceback)->tb_frame);
        PyObject *lent = PyCode_GetFreevars(piece);
        if (lent && (free = PyCode_GetFreevars((PyCodeObject *)routine->code)) &&
            PySequence_Contains(lent, name) > 0 && !PySequence_Contains(free, name)) {
            PyObject *ours;
            unbound(name, 0);
            Py_DECREF(type), Py_DECREF(error);
            PyErr_Fetch(&type, &error, &ours);
            Py_XDECREF(ours);
        }
        Py_XDECREF(free), Py_XDECREF(lent), Py_DECREF(piece);
    }
    PyErr_Restore(type, error, traceback);
}

/* Run a part of a function that was left to the interpreter, on the cells of its variables. */
static Value interpret(Routine *routine, PyObject *code, int count, Value *cells) {
    PyObject *result = NULL, *closure = NULL, *function = PyFunction_New(code, routine->globals);
    if (!function)
        return NOTHING;
    if (!count || ((closure = build(&PyTuple_Type, count, cells).object) &&
                   !PyFunction_SetClosure(function, closure)))
        result = PyObject_CallNoArgs(function);
    if (!result && PyErr_ExceptionMatches(PyExc_NameError))
        mend_name_error(routine);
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

static void release(Value value) { drop(value); }

/* Add this line of the user's file to the traceback. */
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
