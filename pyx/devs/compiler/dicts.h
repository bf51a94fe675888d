/* The insides of a dict. See dicts.c. */

#pragma GCC visibility push(hidden)

typedef struct {
    PyObject *key, *value;
} DictEntry;

const Py_ssize_t *count_of_entries(PyDictKeysObject *keys);
/* NULL unless every key is a str. */
DictEntry *text_entries(PyDictKeysObject *keys);
/* The values of a dict that shares its keys. */
PyObject **split_values(PyDictObject *dict);
/* From Python 3.13, the values that follow an instance with no slots; otherwise NULL. */
PyObject **inline_values(PyObject *owner);

#pragma GCC visibility pop
