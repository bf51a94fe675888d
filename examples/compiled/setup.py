"""Builds the compiled model: python setup.py build_ext --inplace"""

from Cython.Build import cythonize
from setuptools import setup

import devs

setup(
    name="fast-server",
    py_modules=[],
    ext_modules=cythonize("fast_server.pyx", include_path=[devs.get_include()]),
)
