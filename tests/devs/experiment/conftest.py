import sys
import time
from importlib import invalidate_caches
from types import ModuleType

import pytest


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 90
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.05)

    return wait


class Project:
    """A folder of the user's modules, which is the working folder and on the path."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, files):
        for name, text in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_text(text)
        invalidate_caches()

    def forget(self):
        """Forget the modules, as a new process would."""
        for name, module in list(sys.modules.items()):
            held = getattr(module, "__dict__", {})
            if str(self.folder) in f"{held.get('__file__')} {held.get('__path__')!r}":
                del sys.modules[name]

    def script(self, text):
        main = ModuleType("__main__")
        exec(text, vars(main))
        return main


@pytest.fixture(scope="module")
def _project_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("project")


@pytest.fixture
def project(_project_folder, monkeypatch):
    """The tests of a file share the folder and the environment, so that workers can be kept."""
    monkeypatch.chdir(_project_folder)
    monkeypatch.syspath_prepend(_project_folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    yield (made := Project(_project_folder))
    made.forget()
