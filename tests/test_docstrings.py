"""The examples in the docstrings of the reference print what they show."""

import doctest
import importlib
import re

import pytest
from offered import offered_names
from pages import DOCS


def examples():
    listed = "".join(page.read_text("utf-8") for page in sorted(DOCS.glob("api/*.rst")))
    for module in map(importlib.import_module, re.findall(r"offered:: (\S+)", listed)):
        for name in offered_names(module):
            found = doctest.DocTestFinder().find(
                getattr(module, name), f"{module.__name__}.{name}", module=False, globs={}
            )
            yield from (test for test in found if test.examples)


EXAMPLES = {test.name: test for test in examples()}


def test_compiled_classes_are_searched():
    assert "devs.blocks.Station" in EXAMPLES


@pytest.mark.parametrize("name", EXAMPLES)
def test_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(EXAMPLES[name], out=report.append)
    assert not outcome.failed, "".join(report)
