/* Attributes, globals and callees: the interpreter's way to find them, and filling the sites. */

#include <structmember.h>

#include "dicts.h"

/* In _runtime.pyx. A Target is NULL after an exception. */
static Target *devs_target(Site *site, PyObject *callee, PyObject *first, int is_method);
static Target *devs_getter(Site *site, PyObject *property, PyObject *owner);
static int devs_is_special(Site *site, PyObject *callee);
static int devs_is_inherited(PyObject *function, PyObject *name, PyObject *base, PyObject *type);
static Py_ssize_t devs_field_offset(PyObject *descriptor);

/* Whether to fill a site that has missed. One that keeps missing is filled ever more seldom. */
static int is_due(Site *site) {
    if (site->wait > 0) {
        site->wait--;
        return 0;
    }
    site->wait = site->patience / 8;
    site->patience = site->patience < 1 << 29 ? 2 * site->patience + 1 : site->patience;
    return 1;
}

/* ---- The attributes of an instance ---- */

/* The index of a name among the first `most` keys, or -1. */
static Py_ssize_t index_in(PyDictKeysObject *keys, PyObject *name, Py_ssize_t most) {
    DictEntry *entries = text_entries(keys);
    for (Py_ssize_t index = 0; index < Py_MIN(*count_of_entries(keys), most); index++) {
        PyObject *key = entries[index].key;
        if (key == name || (key && !is_interned(key) && !PyUnicode_Compare(key, name)))
            return index;
    }
    return -1;
}

/* Note the names that a type's instances share. Return whether it keeps attributes that way. */
static int note_keys(Site *site, PyTypeObject *type) {
    site->keys = NULL, site->entries = NULL, site->index = -1;
    if (!(type->tp_flags & Py_TPFLAGS_MANAGED_DICT) || !(type->tp_flags & Py_TPFLAGS_HEAPTYPE) ||
        !(site->keys = ((PyHeapTypeObject *)type)->ht_cached_keys))
        return 0;
    site->entries = count_of_entries(site->keys);
    site->seen = *site->entries;
    site->index = index_in(site->keys, site->name, site->seen);
    return 1;
}

/* An instance's dict, if it has been made. The type must have passed `note_keys`. */
static PyObject *dict_of(PyObject *owner) {
    PyObject *dict = ((PyObject **)owner)[-3];
    return (uintptr_t)dict & 1 ? NULL : dict;
}

/* As `shared_values`, also where the values are in a dict or after the object. */
static PyObject **any_shared_values(Site *site, PyObject *owner) {
    PyDictObject *dict = (PyDictObject *)dict_of(owner);
    if (dict)
        return dict->ma_keys == site->keys ? split_values(dict) : NULL;
    return PY_VERSION_HEX < 0x030D0000 ? shared_values(site, owner) : inline_values(owner);
}

/* Where an instance keeps the attribute, or NULL. */
static PyObject **place_in_instance(Site *site, PyObject *owner) {
    PyObject **values = any_shared_values(site, owner);
    PyDictObject *dict = (PyDictObject *)dict_of(owner);
    DictEntry *entries;
    if (values)
        return site->index < 0 || !values[site->index] ? NULL : values + site->index;
    if (!dict || dict->ma_values || !(entries = text_entries(dict->ma_keys)))
        return NULL;
    if (site->hint >= *count_of_entries(dict->ma_keys) || entries[site->hint].key != site->name) {
        Py_ssize_t index = index_in(dict->ma_keys, site->name, 256);
        if (index < 0)
            return NULL;
        site->hint = index;
    }
    return &entries[site->hint].value;
}

/* Whether the instance surely has no attribute of its own to hide that of its class. */
static int is_visible(Site *site, PyObject *owner) {
    PyObject *dict, **values;
    if (!site->keys)
        return 1;
    if ((values = any_shared_values(site, owner)))
        return site->index < 0 ? *site->entries == site->seen : !values[site->index];
    dict = dict_of(owner);
    return dict && text_entries(((PyDictObject *)dict)->ma_keys) &&
           !PyDict_GetItem(dict, site->name);
}

static int has_dict(PyTypeObject *type) {
    return type->tp_dictoffset || type->tp_flags & Py_TPFLAGS_MANAGED_DICT;
}

static int is_known(Site *site, PyObject *owner) {
    return is_object(from_object(owner)) && Py_TYPE(owner)->tp_version_tag == site->known_version;
}

static PyObject *find_nothing(Site *site, PyObject *owner) { return NULL; }

static void empty_site(Site *site) {
    for (int way = 0; way < WAYS; way++)
        site->versions[way] = NO_VERSION;
    site->known_version = NO_VERSION;
    site->find = find_nothing;
    site->method = NULL;
}

/* Empty the site, and look its name up in the type. The result is borrowed, and may be NULL. */
static PyObject *look_up(Site *site, PyTypeObject *type) {
    empty_site(site);
    return _PyType_Lookup(type, site->name);
}

/* The offset of a slot in instances of this type, or 0 if this descriptor is not one. */
static int slot_offset(PyObject *descriptor, PyTypeObject *type, int is_store) {
    PyMemberDef *member;
    if (!descriptor || !Py_IS_TYPE(descriptor, &PyMemberDescr_Type) ||
        !PyType_IsSubtype(type, PyDescr_TYPE(descriptor)))
        return 0;
    member = ((PyMemberDescrObject *)descriptor)->d_member;
    return member->type == T_OBJECT_EX && !(is_store && member->flags) ? member->offset : 0;
}

static int is_plain(PyObject *found) {
    return !found || (!Py_TYPE(found)->tp_descr_get && !Py_TYPE(found)->tp_descr_set);
}

static Value get_attribute(Value owner, PyObject *name) {
    PyObject *object = box(owner), *result = object ? PyObject_GetAttr(object, name) : NULL;
    Py_XDECREF(object);
    return from_object(result);
}

/* ---- Loading. Each of these tests what its site was filled for. ---- */

static PyObject *find_in_instance(Site *site, PyObject *owner) {
    PyObject **place;
    if (!is_known(site, owner))
        return NULL;
    if (site->value && is_visible(site, owner))
        return site->value;
    return (place = place_in_instance(site, owner)) ? *place : NULL;
}

static PyObject *find_in_slot(Site *site, PyObject *owner) {
    PyObject **place = place_of(site, owner, SLOT);
    return place ? *place : NULL;
}

static PyObject *find_in_class(Site *site, PyObject *owner) {
    return is_known(site, owner) ? site->value : NULL;
}

static PyObject *find_in_module(Site *site, PyObject *owner) {
    int is_same = owner == site->owner && PyModule_CheckExact(owner) &&
                  DICT_VERSION(PyModule_GetDict(owner)) == site->dict_version;
    return is_same ? site->value : NULL;
}

/* The owner is itself a class. Its version changes with its own dict and those of its bases. */
static PyObject *find_in_type(Site *site, PyObject *owner) {
    int is_same = is_known(site, owner) && owner == site->owner &&
                  ((PyTypeObject *)owner)->tp_version_tag == site->dict_version;
    return is_same ? site->value : NULL;
}

static int fill_load(Site *site, PyObject *owner) {
    PyTypeObject *type = Py_TYPE(owner);
    PyObject *found = look_up(site, type);
    unsigned int version = type->tp_version_tag;
    if (!version)
        return 0;
    site->owner = owner;
    site->value = found;
    if (PyModule_CheckExact(owner) && !found) {
        site->dict_version = DICT_VERSION(PyModule_GetDict(owner));
        if ((site->value = PyDict_GetItem(PyModule_GetDict(owner), site->name)))
            site->find = find_in_module;
    } else if (type->tp_getattro == PyType_Type.tp_getattro && !found) {
        site->value = _PyType_Lookup((PyTypeObject *)owner, site->name);
        site->dict_version = ((PyTypeObject *)owner)->tp_version_tag;
        if (site->value && site->dict_version &&
            (is_plain(site->value) || PyFunction_Check(site->value)))
            site->find = find_in_type;
    } else if (type->tp_getattro != PyObject_GenericGetAttr) {
        if (type->tp_flags & Py_TPFLAGS_HEAPTYPE && !PyType_Check(owner))
            blame(site, (PyObject *)type);
    } else if ((site->index = slot_offset(found, type, 0)) ||
               (found && (site->index = devs_field_offset(found)))) {
        site->versions[SLOT] = version, site->find = find_in_slot;
    } else if (found && Py_IS_TYPE(found, &PyProperty_Type)) {
        Target *getter = devs_getter(site, found, owner);
        if (!getter)
            return -1;
        empty_site(site); /* which may have been filled meanwhile */
        site->method = getter;
        if (getter->run == run_now)
            site->versions[NOW] = version, site->index = getter->context_offset;
    } else if (is_plain(found) && note_keys(site, type)) {
        site->find = find_in_instance;
        site->versions[SHARED_NAME] = site->index < 0 ? NO_VERSION : version;
    } else if (found && is_plain(found) && !has_dict(type)) {
        site->find = find_in_class;
    }
    site->known_version = version;
    return 0;
}

/* The result is always an object, as are those of `any_global` and `any_item`. */
static Value any_attribute(Site *site, Value owner) {
    if (is_object(owner)) {
        PyObject *found = guess_attribute(site, owner.object, EITHER_WAY);
        if (found)
            return owned(found);
        if (!(site->method && is_known(site, owner.object)) && is_due(site) &&
            fill_load(site, owner.object))
            return NOTHING;
        if (site->method && is_known(site, owner.object)) { /* a property */
            Value result = site->method->run(site->method, &owner);
            return is_object(result) || !result.object ? result : from_object(box_number(result));
        }
    }
    return get_attribute(owner, site->name);
}

/* ---- Storing ---- */

static void fill_store(Site *site, PyTypeObject *type) {
    PyObject *found = look_up(site, type);
    if (type->tp_setattro != PyObject_GenericSetAttr || !type->tp_version_tag) {
        if (type->tp_flags & Py_TPFLAGS_HEAPTYPE && !PyType_IsSubtype(type, &PyType_Type))
            blame(site, (PyObject *)type);
    } else if ((site->index = slot_offset(found, type, 1))) {
        site->versions[SLOT] = type->tp_version_tag;
    } else if (is_plain(found) && note_keys(site, type)) {
        site->known_version = type->tp_version_tag;
        site->versions[SHARED_NAME] = site->index < 0 ? NO_VERSION : type->tp_version_tag;
    } else if (found && Py_IS_TYPE(found, &PyProperty_Type)) {
        blame(site, found);
    }
}

static int any_set_attribute(Site *site, Value owner, Value value) {
    PyObject *object, *item, **place;
    int status;
    if (is_object(owner) && guess_store(site, owner.object, EITHER_WAY, value))
        return 0;
    if (is_known(site, owner.object) && (place = place_in_instance(site, owner.object))) {
        PyObject *dict = dict_of(owner.object);
        if (!dict || !is_object(value) || PyObject_GC_IsTracked(dict))
            return put(place, value);
    }
    if (box_both(owner, value, &object, &item))
        return -1;
    status = PyObject_SetAttr(object, site->name, item);
    if (!status && is_due(site))
        fill_store(site, Py_TYPE(object));
    Py_DECREF(object), Py_DECREF(item);
    return status;
}

/* ---- Globals ---- */

static Value any_global(Site *site) {
    Routine *routine = site->routine;
    PyObject *error, *value;
    if (globals_version(routine) == site->dict_version)
        return owned(site->value);
    value = PyDict_GetItemWithError(routine->globals, site->name);
    if (!value && !PyErr_Occurred())
        value = PyDict_GetItemWithError(routine->builtins, site->name);
    if (value) {
        site->value = value;
        site->dict_version = globals_version(routine);
        return owned(value);
    }
    if (!PyErr_Occurred() &&
        (error = PyObject_CallFunction(PyExc_NameError, "N", PyUnicode_FromFormat(
                                           "name '%U' is not defined", site->name)))) {
        if (!PyObject_SetAttrString(error, "name", site->name))
            PyErr_SetObject(PyExc_NameError, error);
        Py_DECREF(error);
    }
    return NOTHING;
}

static int set_global(Site *site, Value value) {
    PyObject *object = box(value);
    int status = object ? PyDict_SetItem(site->routine->globals, site->name, object) : -1;
    Py_XDECREF(object);
    return status;
}

/* ---- Callees ---- */

/* Whether calling `found(owner, ...)` is the same as calling the owner's attribute. */
static int is_method(PyObject *found, PyTypeObject *type) {
    return found && (PyFunction_Check(found) || (Py_IS_TYPE(found, &PyMethodDescr_Type) &&
                                                 PyType_IsSubtype(type, PyDescr_TYPE(found))));
}

static int fill_method(Site *site, PyObject *owner) {
    PyTypeObject *type = Py_TYPE(owner);
    PyObject *found = look_up(site, type);
    unsigned int version = type->tp_version_tag;
    Target *target;
    if (!version || type->tp_getattro != PyObject_GenericGetAttr || !is_method(found, type))
        return 0;
    if (!(target = devs_target(site, found, owner, 1)))
        return -1;
    empty_site(site);
    if (note_keys(site, type) || !has_dict(type)) {
        site->method = target;
        site->known_version = version;
        site->versions[METHOD] = site->index < 0 ? version : NO_VERSION;
    }
    return 0;
}

static Value any_method(Site *site, Value owner) {
    if (is_known(site, owner.object) && is_visible(site, owner.object))
        return from_integer((intptr_t)site->method);
    if (is_object(owner) && is_due(site)) {
        if (fill_method(site, owner.object))
            return NOTHING;
        if (is_known(site, owner.object) && is_visible(site, owner.object))
            return from_integer((intptr_t)site->method);
    }
    return get_attribute(owner, site->name);
}

/* As `method`, for `super(base, self).name`. */
static Value inherited(Site *site, Value base, Value self) {
    PyObject *found, *proxy;
    if (is_known(site, self.object) && base.object == site->owner)
        return from_integer((intptr_t)site->method);
    proxy = call_object((PyObject *)&PySuper_Type, 2, (Value[]){base, self}, NULL).object;
    found = proxy ? PyObject_GetAttr(proxy, site->name) : NULL;
    Py_XDECREF(proxy);
    if (found && PyMethod_Check(found) && PyMethod_GET_SELF(found) == self.object &&
        !PyType_Check(self.object) && is_due(site)) {
        PyObject *function = PyMethod_GET_FUNCTION(found);
        PyTypeObject *type = Py_TYPE(self.object);
        unsigned int version = (look_up(site, type), type->tp_version_tag);
        Target *target;
        if (!version || !devs_is_inherited(function, site->name, base.object, (PyObject *)type))
            return from_object(found);
        target = devs_target(site, function, self.object, 1);
        Py_DECREF(found);
        if (!target)
            return NOTHING;
        site->method = target, site->owner = base.object, site->known_version = version;
        return from_integer((intptr_t)target);
    }
    return from_object(found);
}

/* A class method, or a method that was kept in a variable. */
static Value call_bound(Site *site, PyObject *callee, Value *arguments) {
    PyObject *function = PyMethod_GET_FUNCTION(callee), *self = PyMethod_GET_SELF(callee);
    Target *target = site->bound;
    Value all[site->count + 1];
    if (!target || target->callee != function) {
        if (!PyFunction_Check(function) || !is_due(site) || !devs_is_special(site, function))
            return call_object(callee, site->count, arguments, site->keywords);
        if (!(target = site->bound = devs_target(site, function, self, 1)))
            return NOTHING;
    }
    all[0] = from_object(self);
    for (int place = 0; place < site->count; place++)
        all[place + 1] = arguments[place];
    return target->run(target, all);
}

static Value any_call(Site *site, Value callee, Value *arguments) {
    Value result;
    PyObject *object;
    if (callee.object == site->callee)
        return site->target->run(site->target, arguments);
    if (is_object(callee) && PyMethod_Check(callee.object))
        return call_bound(site, callee.object, arguments);
    if (is_object(callee) && is_due(site) && devs_is_special(site, callee.object)) {
        PyObject *first = site->count && is_object(*arguments) ? arguments->object : Py_None;
        Target *target = devs_target(site, callee.object, first, 0);
        if (!target)
            return NOTHING;
        site->callee = callee.object, site->target = target;
        return target->run(target, arguments);
    }
    if (!(object = box(callee)))
        return NOTHING;
    result = call_object(object, site->count, arguments, site->keywords);
    Py_DECREF(object);
    return result;
}

static Runtime RUNTIME = {
    .binary = any_binary, .unary = any_unary, .compare = any_compare, .truth = any_truth,
    .contains = any_contains, .item = any_item, .set_item = any_set_item, .build = build,
    .unpack = unpack, .attribute = any_attribute, .set_attribute = any_set_attribute,
    .global = any_global, .set_global = set_global,
    .method = any_method, .inherited = inherited, .call = any_call,
    .start_loop = start_iterator, .new_cell = new_cell, .set_cell = set_cell,
    .interpret = interpret, .interpret_all = interpret_all, .give_way = give_way,
    .unbound = unbound, .release = release, .note_line = note_line,
    .arithmetic = arithmetic, .find_item = find_item, .length = length, .plain_truth = plain_truth,
};
