"""A store that is given modules notices an edit to whatever they load."""

import sys

import pytest

from devs.experiment import Store, StoreError, collect

IMPORT = "from importlib import import_module; "


@pytest.mark.parametrize(
    ("code", "file"),
    [
        (IMPORT + "import_module('lake.pond.rates')", "rates.py"),
        (IMPORT + "import_module('.rates', __package__)", "rates.py"),
        (IMPORT + "kind = 'rates'; import_module(f'{__package__}.{kind}')", "rates.py"),
        (IMPORT + "load = lambda kind: import_module(f'lake.pond.{kind}')", "chosen.py"),
        ("from . import *", "rates.py"),
        ("import lake.pond.deep.er.rates", "deep/__init__.py"),
        ("from importlib.resources import files; files(__package__) / 'k.txt'", "k.txt"),
        ("from importlib import resources; resources.files('lake.pond') / 'k.txt'", "k.txt"),
        ("import lake.pond; where = lake.pond.__file__, 'k.txt'", "k.txt"),
        ("import pathlib; pathlib.Path(__file__).parents[1] / 'data' / 'k.txt'", "../data/k.txt"),
    ],
)
def test_an_edit_is_noticed(tmp_path, monkeypatch, code, file):
    folder = tmp_path / "code" / "lake" / "pond"
    files = {"__init__.py": "__all__ = ['rates']", "model.py": code, "deep/er/rates.py": ""}
    for name, text in {**files, file: "1", "plots.py": ""}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path / "code")
    store = Store(tmp_path / "runs", settings="chosen", modules=["lake.pond.model"])
    try:
        collect(abs, runs=1, jobs=1, store=store)
        (folder / "plots.py").write_text("SIZE = 1")
        collect(abs, runs=1, jobs=1, store=store)
        (folder / file).write_text("SIZE = 2")
        with pytest.raises(StoreError, match="has changed"):
            collect(abs, runs=1, jobs=1, store=store)
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == "lake"]:
            del sys.modules[name]
