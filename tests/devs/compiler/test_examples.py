"""Every atomic model of the examples and the course gives the same output under ``jit``."""

import re
from pathlib import Path

import pytest
from launcher import Launcher
from pages import DOCS, LESSONS, run_page

# Put before a script, this compiles each atomic model that its folder defines.
COMPILE_ALL = """\
import runpy, sys
from devs import Atomic
from devs.compiler import is_compiled, jit

def compile_it(kind):
    if not kind.__module__.startswith(("devs.", "ecology.")):
        assert is_compiled(jit(kind))
        with open("compiled.txt", "a") as file:
            print(kind.__name__, file=file)

Atomic.__init_subclass__ = classmethod(compile_it)
sys.argv = {!r}
runpy.run_path(sys.argv[0], run_name="__main__")
"""
EXAMPLES = sorted(DOCS.parent.glob("examples/*.py"))
DEFINES = re.compile(r"class (\w+)\((?:Atomic|\w*CellSpace|ODE|QSS\w*)\)")


class Compiling(Launcher):
    def run(self, words, folder):
        if words[0].endswith(".py"):
            Path(folder, "compile_all.py").write_text(COMPILE_ALL.format(words))
            words = ["compile_all.py"]
        return super().run(words, folder)


def printed(source, folder, launcher):
    folder.mkdir()
    if source in LESSONS:
        text = "".join(output.printed for output in run_page(source, folder, launcher))
    else:
        result = launcher.run([str(source)], folder)
        assert result.returncode == 0, result.stderr
        text = result.stdout
    return re.sub(r"\d+\.\d+ s$|^Compiling .*\n", "", text, flags=re.MULTILINE)


@pytest.mark.slow
@pytest.mark.parametrize("source", [*EXAMPLES, *LESSONS], ids=lambda path: path.name)
def test_the_output_is_the_same(source, tmp_path):
    with Launcher() as plain, Compiling() as compiling:
        expected = printed(source, tmp_path / "plain", plain)
        assert printed(source, tmp_path / "compiled", compiling) == expected
    if defined := set(DEFINES.findall(source.read_text("utf-8"))):
        assert defined <= set((tmp_path / "compiled/compiled.txt").read_text().split())
