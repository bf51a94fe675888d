/* The one file that includes CPython's private headers, whose names would clash with ours. */

#define Py_BUILD_CORE_MODULE
#include <Python.h>
#include <internal/pycore_dict.h>

#include "dicts.h"

const Py_ssize_t *count_of_entries(PyDictKeysObject *keys) { return &keys->dk_nentries; }

DictEntry *text_entries(PyDictKeysObject *keys) {
    _Static_assert(sizeof(DictEntry) == sizeof(PyDictUnicodeEntry), "a key and a value");
    return DK_IS_UNICODE(keys) ? (DictEntry *)DK_UNICODE_ENTRIES(keys) : NULL;
}

PyObject **split_values(PyDictObject *dict) { return dict->ma_values->values; }

PyObject **inline_values(PyObject *owner) {
#if PY_VERSION_HEX >= 0x030D0000
    PyDictValues *values = (PyDictValues *)(owner + 1);
    if (Py_TYPE(owner)->tp_flags & Py_TPFLAGS_INLINE_VALUES && values->valid)
        return values->values;
#endif
    return NULL;
}
