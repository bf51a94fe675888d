import importlib.util
import itertools
import sys
import textwrap

import pytest

from devs.compiler._report import _programs

HEAD = """\
import math
from collections import deque
from devs import INFINITY, Atomic, Coupled, Simulator
from devs.compiler import jit
"""
if importlib.util.find_spec("devs.compiler._runtime") is None:
    collect_ignore_glob = ["test_*.py"]  # jit runs every class plain on this Python
NUMBERS = itertools.count()


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import a text as a new module. The lines of HEAD come first, on one line."""

    def load(text):
        name = f"written{next(NUMBERS)}"
        file = tmp_path / f"{name}.py"
        file.write_text(HEAD.replace("\n", "; ") + textwrap.dedent(text), "utf-8")
        spec = importlib.util.spec_from_file_location(name, file)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, name, module)
        spec.loader.exec_module(module)
        return module

    return load


@pytest.fixture
def ran_compiled():
    """The names of the functions that a simulator has run as C."""
    return lambda sim: {
        routine.function.__name__
        for _, program in _programs(sim)
        for routine in program.routines.values()
    }
