"""``python tests/released/record.py NAME``: record the installed release in a new folder NAME.

The tests hold every later release to each folder's names, flags, results and stored files.
"""

import importlib
import json
import sys
import tempfile
from pathlib import Path
from types import CodeType, ModuleType

import cloudpickle
import programs
import surface
from building import build_meter


def write(path, entries):
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def hide_folders():
    """Pickled code names its file, and the samples are to hold no path of the recording machine."""
    table = cloudpickle.Pickler.dispatch_table
    usual = table[CodeType]
    table[CodeType] = lambda code: usual(code.replace(co_filename=Path(code.co_filename).name))
    importlib.import_module("scipy.integrate")  # An ODE's solver holds closures.
    for module in list(sys.modules.values()):
        if file := vars(module).get("__file__"):
            module.__file__ = f"/{Path(file).name}"


def record(folder):
    folder.mkdir()
    names, classes = {}, set()
    for module in surface.modules():
        names[module.__name__] = None
        for name, parameters in surface.names(module).items():
            owner, _, member = name.partition(".")
            if member:  # Several modules may offer one class. Its members stand once.
                if (key := (getattr(module, owner), member)) in classes:
                    continue
                classes.add(key)
            names[f"{module.__name__}:{name}"] = parameters and " ".join(parameters)
    write(folder / "names.json", names)
    write(folder / "commands.json", surface.commands("devs") | surface.commands("ecology"))

    results = {"python": sys.version_info[:2]}
    for name, experiment in programs.STORES.items():
        experiment(folder / f"{name}.store", 2)
        results[f"{name}.store"] = programs.numbers(experiment(None, 3))
    hide_folders()
    for name in programs.SIMULATIONS:
        programs.paused(name).save(folder / f"{name}.checkpoint")
        results[f"{name}.checkpoint"] = programs.outcome(name, programs.paused(name))
    write(folder / "results.json", results)

    sys.modules["__main__"] = script = ModuleType("__main__")
    exec(programs.SCRIPT, vars(script))
    script.paused().save(folder / "script.checkpoint")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        build_meter(scratch)
        sys.path.append(scratch)
        record(Path(__file__).with_name(sys.argv[1]))
