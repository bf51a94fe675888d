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

/* A piece's function, with empty cells. Making one takes longer than most pieces run, so the last
   is kept. It is out of its place while it runs. */
static PyObject *take_function(Routine *routine, int place, int count) {
    PyObject *function = routine->idle[place], *cells;
    int is_whole;
    if (function != Py_None) {
        routine->idle[place] = Py_NewRef(Py_None);
        return function;
    }
    if (!(function = PyFunction_New(routine->constants[place], routine->globals)))
        return NULL;
    is_whole = (cells = PyTuple_New(count)) != NULL;
    for (int each = 0; is_whole && each < count; each++)
        is_whole = (PySequence_Fast_ITEMS(cells)[each] = PyCell_New(NULL)) != NULL;
    if (!is_whole || PyFunction_SetClosure(function, cells))
        Py_CLEAR(function);
    Py_XDECREF(cells);
    return function;
}

/* Empty a cell for the next run, or replace it if a closure still has it. */
static int renew(PyObject **cell) {
    PyObject *fresh;
    if (Py_REFCNT(*cell) == 1)
        return PyCell_Set(*cell, NULL);
    if (!(fresh = PyCell_New(NULL)))
        return -1;
    Py_SETREF(*cell, fresh);
    return 0;
}

/* Run a part of a function that was left to the interpreter: the code at this place among the
   constants. `uses` has a letter for each of its variables: 'c' for one that is given as its cell,
   'r' for a value that it reads, and 'w' for one that it may also assign. Unless the piece fails,
   that is replaced by its new value, which the caller owns. */
static Value interpret(Routine *routine, int place, const char *uses, Value *variables) {
    int count = (int)strlen(uses), ready, is_reusable;
    PyObject *function = take_function(routine, place, count), *result = NULL;
    PyObject **cells, *spare[count + 1];
    if (!function)
        return NOTHING;
    cells = PySequence_Fast_ITEMS(PyFunction_GET_CLOSURE(function));
    for (ready = 0; ready < count; ready++) {
        Value given = variables[ready];
        if (uses[ready] == 'c')
            spare[ready] = cells[ready], cells[ready] = Py_NewRef(given.object);
        else if (given.object && !(((PyCellObject *)cells[ready])->ob_ref = box(given)))
            break;
    }
    if (ready == count && !(result = PyObject_CallNoArgs(function)) &&
        PyErr_ExceptionMatches(PyExc_NameError))
        mend_name_error(routine);
    is_reusable = result && Py_REFCNT(function) == 1;
    while (ready--) {
        if (uses[ready] == 'w' && result)
            variables[ready] = cell_value(from_object(cells[ready]));
        if (uses[ready] == 'c')
            Py_SETREF(cells[ready], spare[ready]);
        else if (is_reusable && renew(cells + ready))
            PyErr_Clear(), is_reusable = 0;
    }
    if (is_reusable)
        Py_SETREF(routine->idle[place], function);
    else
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
