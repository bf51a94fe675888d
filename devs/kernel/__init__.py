"""The simulator and its engines. Start with ``simulator``, then read ``reference``.

``Simulator`` drives one of two ``engines``: ``reference`` is Zeigler's abstract simulator, written
to be read, and ``_engine`` (in ``pyx/devs/kernel/``) is the compiled one, which must match it.
"""
