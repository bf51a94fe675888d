from devs.compat.pypdevs._nodes cimport Node


cdef int tie(list tied, Node node) except -1
cdef Node chosen(list tied)
