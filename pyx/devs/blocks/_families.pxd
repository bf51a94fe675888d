from devs.blocks._draws cimport Draws


cdef Draws draws_of(distribution)
