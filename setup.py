"""Builds each ``pyx/A/B/NAME.pyx`` into the module ``A.B.NAME``, on all cores.

Set ``DEVS_CHECKED=1`` to build with Cython's bounds and None checks.
"""

import os
import shutil
import sys
import sysconfig
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.metadata import distribution
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("pyx")
# Cython generates this module. It holds the helper code, that of memoryviews above all, which
# each of the others would repeat.
RUNTIME = "devs._cython_runtime"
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
    # As in CPython's own modules, so that inspect.signature and help() can read them.
    "embedsignature": True,
    "embedsignature.format": "clinic",
}
POSIX = os.name == "posix"
# The runtime of jit reads CPython's objects as these builds lay them out. Elsewhere it is left out.
HAS_JIT = (
    POSIX
    and sys.version_info < (3, 14)
    and not sys.abiflags  # a debugging or free-threaded build
    and Path(sysconfig.get_path("include"), "internal", "pycore_dict.h").exists()
)
INLINED = (
    "devs.kernel._engine",
    "devs.compiler._runtime",
    "devs.blocks._stations",
    "devs.process._core",
    "devs.queueing._servers",
    "devs.compat.pypdevs._stepper",
    "devs.compat.xdevs._processors",
)
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()


def extension(name: str, sources: list[str]) -> Extension:
    module = Extension(name, sources)
    if POSIX:
        # Without fused multiply-add, a seed gives the same arithmetic on more processors.
        module.extra_compile_args = ["-O2", "-g0", "-ffp-contract=off"]
        if sys.platform == "linux":  # Call the interpreter's functions directly.
            module.extra_compile_args.append("-fno-plt")
        # Cython leaves some helpers in modules that take them from the shared one.
        module.extra_compile_args.append("-Wno-unused-function")
    if name in INLINED and POSIX:
        # A step is written as many small functions, and is to run as one.
        module.define_macros = [("CYTHON_INLINE", "inline __attribute__((always_inline))")]
    if name == "devs.compiler._runtime":
        module.include_dirs = ["devs/compiler/include", "pyx/devs/compiler"]
        module.depends = [str(h) for each in module.include_dirs for h in Path(each).glob("*.h")]
        module.sources.append("pyx/devs/compiler/dicts.c")
        # Or the compiler would put its own arithmetic in place of the C library's.
        module.extra_compile_args.append("-fno-builtin-pow")
    if name.startswith("devs.cells.") and POSIX:
        module.extra_compile_args.extend(["-O3", "-funroll-loops"])  # Short, vectorisable loops.
    if name == "devs.blocks._draws":
        module.include_dirs = [numpy.get_include()]
    if name == "devs.model._stream":
        include = Path(numpy.get_include())
        module.include_dirs = [str(include)]
        module.library_dirs = [str(include.parent / "lib"), str(include.parents[1] / "random/lib")]
        module.libraries = ["npyrandom", "npymath"]
        module.define_macros = [
            ("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION"),
            ("LINKED_NUMPY", numpy.__version__),
        ]
    if POSIX:
        module.libraries.append("m")
    return module


def modules() -> list[Extension]:
    """Every module as C, the longest first, so that the cores finish together."""
    own = [
        extension(".".join(file.relative_to(SOURCES).with_suffix("").parts), [file.as_posix()])
        for file in sorted(SOURCES.rglob("*.pyx"))
        if HAS_JIT or file.parent.name != "compiler"
    ]
    translated = cythonize(
        [extension(RUNTIME, []), *own],
        shared_utility_qualified_name=RUNTIME,
        include_path=[str(SOURCES)],
        build_dir="build/cython-checked" if CHECKED else "build/cython",
        compiler_directives=DIRECTIVES,
        nthreads=CORES,
    )
    return sorted(translated, key=lambda module: -os.path.getsize(module.sources[0]))


def numpy_notice() -> str:
    """The licences of the NumPy code that ``devs.model._stream`` links, from that very NumPy."""
    files = sorted(distribution("numpy").files or [], key=lambda file: len(file.parts))
    texts = []
    for ending in ("LICENSE.txt", "random/LICENSE.md", "distributions/LICENSE.md"):
        if found := next((file for file in files if file.match(ending)), None):
            # After a rule, NumPy's wheels list libraries of their own, which we do not link.
            own = found.read_text("utf-8").partition("\n----\n")[0]
            texts.append(f"{'=' * 79}\nNumPy's {ending}\n{'=' * 79}\n\n{own}")
    heading = (
        "The compiled module devs.model._stream contains the libraries npyrandom and npymath of\n"
        f"NumPy {numpy.__version__} (https://numpy.org). The notices below are for that code.\n"
    )
    return "\n".join([heading, *texts])


class Build(build_ext):
    """Also puts two things in the installed package: the ``.pxd`` files, for users' compiled
    models, and NumPy's notice."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or CORES  # An editable install forgets setup()'s options.

    def run(self) -> None:
        super().run()
        if self.inplace:
            self.remove_stale_modules()
        for declarations in (SOURCES / "devs").rglob("*.pxd"):
            copy = self.build_lib / declarations.relative_to(SOURCES)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(declarations, copy)
        Path(self.build_lib, "devs", "NOTICE-NumPy.txt").write_text(numpy_notice(), "utf-8")

    def remove_stale_modules(self) -> None:
        """Delete what an earlier build left in the checkout, from sources that have since moved."""
        built = {Path(self.get_ext_filename(module.name)) for module in self.extensions}
        for package in SOURCES.iterdir():
            for file in set(Path(package.name).rglob(f"*{EXTENSION_SUFFIXES[0]}")) - built:
                file.unlink()


if __name__ == "__main__":  # Cython's worker processes may import this file.
    setup(cmdclass={"build_ext": Build}, ext_modules=modules())
