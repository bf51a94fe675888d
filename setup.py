"""Builds each ``pyx/PACKAGE/NAME.pyx`` into the module ``PACKAGE.NAME``.

Set ``DEVS_CHECKED=1`` to build with Cython's bounds and None checks.
"""

import os
import shutil
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("DEVS_CHECKED") == "1"
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "nonecheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    # Plain C methods, whose calls the interpreter specialises.
    "binding": False,
    "auto_pickle": False,
}
POSIX = os.name == "posix"


def extension(source: Path) -> Extension:
    module = Extension(
        f"{source.parent.name}.{source.stem}",
        [source.as_posix()],
        # Without fused multiply-add, a seed gives the same arithmetic on more processors.
        extra_compile_args=["-O2", "-g0", "-ffp-contract=off"] if POSIX else [],
    )
    if source.stem == "_engine":
        # The step is written as many small functions, and is to run as one.
        module.define_macros = [("CYTHON_INLINE", "inline __attribute__((always_inline))")] * POSIX
    if source.stem == "_stream":
        include = Path(numpy.get_include())
        module.include_dirs = [str(include)]
        module.library_dirs = [str(include.parent / "lib"), str(include.parents[1] / "random/lib")]
        module.libraries = ["npyrandom", "npymath"]
        module.define_macros = [("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")]
    if POSIX:
        module.libraries.append("m")
    return module


class BuildWithDeclarations(build_ext):
    """Puts the ``.pxd`` files in the installed package, where users' compiled models find them."""

    def run(self) -> None:
        super().run()
        for declarations in Path("pyx/devs").glob("*.pxd"):
            shutil.copy2(declarations, Path(self.build_lib, "devs"))


setup(
    cmdclass={"build_ext": BuildWithDeclarations},
    ext_modules=cythonize(
        [extension(source) for source in sorted(Path("pyx").glob("*/*.pyx"))],
        include_path=["pyx"],
        build_dir="build/cython-checked" if CHECKED else "build/cython",
        compiler_directives=DIRECTIVES,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
