"""The check of the floors finds each kind of import that breaks them."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

faults = runpy.run_path(Path(__file__).with_name("floors.py"))["faults"]

HOUSE = {
    "devs/__init__.py": "from devs.kernel.simulator import Simulator",
    "devs/errors.py": "import math",
    "devs/files.py": "",
    "devs/model/base.py": "from devs import errors",
    "devs/kernel/simulator.py": "from devs.model.base import Model",
    "pyx/devs/kernel/_engine.pyx": '"""It takes values\nfrom ports."""\nimport devs.errors',
    "ecology/study.py": "from devs import Simulator",
}


@pytest.mark.parametrize(
    ("file", "text", "fault"),
    [
        ("devs/files.py", "", None),
        ("devs/errors.py", "def f():\n from devs.model.base import M", ":2: imports devs.model"),
        ("devs/errors.py", "if TYPE_CHECKING:\n import devs.files", "not on a floor below errors"),
        ("devs/errors.py", "from .model import base", "model is not on a floor below errors"),
        ("devs/model/base.py", "from devs import Simulator", "__init__ is not on a floor below"),
        ("devs/model/_ports.pyi", "from devs.kernel import simulator", "below model"),
        ("pyx/devs/model/_a.pxd", "\nfrom devs.kernel._engine cimport (\n A,\n)", ":2: imports"),
        ("pyx/devs/model/_a.pyx", "cimport devs.kernel._engine  # for speed", "below model"),
        ("devs/files.py", "import ecology.study", "ecology is not on a floor below devs"),
        ("ecology/study.py", "from devs.kernel import _engine", "private to its package"),
        ("ecology/study.py", "from devs.simulator import Simulator", "an old path"),
        ("devs/attic.py", "", "attic is on no floor"),
        ("devs/model/base.py", "from devs.model import atomic", "a circle of imports"),
    ],
)
def test_what_breaks_the_floors(tmp_path, file, text, fault):
    house = HOUSE | {"devs/model/atomic.py": "import devs.model.base", file: text}
    for name, source in house.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(source)
    found = list(faults(tmp_path))
    assert [fault in each for each in found] == ([True] if fault else []), found


@pytest.mark.parametrize(
    ("package", "unwanted"),
    [
        (
            "devs.blocks",
            "devs.experiment devs.compat devs.storage sqlite3 cloudpickle matplotlib scipy",
        ),
        ("devs.distributions", "numpy"),
        ("devs.experiment", "devs.compat matplotlib"),
    ],
)
def test_a_package_loads_nothing_from_above(package, unwanted):
    code = f"import sys, {package}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert package in loaded
    assert not set(unwanted.split()) & set(loaded)
