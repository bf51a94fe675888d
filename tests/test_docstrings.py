"""The examples in the docstrings of the reference print what they show."""

import doctest
import inspect

import pytest
from offered import members, offered


def examples(name):
    values = {str(name): name.value}
    if inspect.isclass(name.value):
        values |= {f"{name}.{key}": member for key, member in members(name.value).items()}
    for title, value in values.items():
        if ">>>" in (value.__doc__ or ""):
            yield doctest.DocTestParser().get_doctest(value.__doc__, {}, title, None, None)


EXAMPLES = {test.docstring: test for name in offered() for test in examples(name)}


def test_examples_of_compiled_classes_are_found():
    assert "devs.blocks.Station" in [test.name for test in EXAMPLES.values()]


@pytest.mark.parametrize("example", EXAMPLES.values(), ids=lambda example: example.name)
def test_example(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert not outcome.failed, "".join(report)
