from devs.compat.pypdevs._nodes cimport Node


cdef int tie(list tied, Node node) except -1
cdef Py_ssize_t chosen(list tied) except -1
