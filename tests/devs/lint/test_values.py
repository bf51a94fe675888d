"""A method that takes a port's list for one value draws a warning, and a sound one does not."""

import enum
from types import SimpleNamespace

import numpy as np
import pytest

from devs import Atomic, ModelWarning, Simulator


class Mode(enum.Enum):
    ON = 1


def start(body):
    """Start a model whose ``external`` has this body."""
    methods = {}
    source = "def external(self, elapsed):\n " + body.replace("\n", "\n ")
    names = {"STOP": "stop", "BAG": [1], "Mode": Mode, "WORDS": {"halt": "stop"}}
    exec(source, {"__name__": "mine", "SETTINGS": SimpleNamespace(word="on"), **names}, methods)
    model = type("Lamp", (Atomic,), {**methods, "costly": property(lambda self: 1 / 0)})("lamp")
    model.inp, model.sides = model.in_port("in"), [model.in_port("left"), model.in_port("right")]
    model.total, model.last, model.seen, model.table = 0, None, [], np.zeros(2)
    Simulator(model)


@pytest.mark.parametrize(
    "body",
    [
        "if self.inp.values == 'on': self.total = 1",
        "if 'on' != self.inp.values: self.total = 1",
        "self.lit = self.inp.values == True",
        "if self.inp.values > 3: self.total = 1",
        "if 0 < self.inp.values < 3: self.total = 1",
        "if self.inp.values == STOP: self.total = 1",
        "if self.inp.values is Mode.ON: self.total = 1",
        "if self.inp.values == self.total: self.total = 1",
        "if self.inp.values == self.name: self.total = 1",
        "if self.inp.values == WORDS['halt']: self.total = 1",
        "if self.inp.values == SETTINGS.word: self.total = 1",
        "if self.inp.values == ('on', 1): self.total = 1",
        "if self.inp.values in ('on', 'off'): self.total = 1",
        "if self.inp.values not in {'on', 'off', 'dim'}: self.total = 1",
        "if self.inp.values in [STOP, Mode.ON]: self.total = 1",
        "message = self.inp.values\nself.total += 1\nif message == 'on': self.total = 1",
        "match self.inp.values:\n case 'on': self.total = 1",
        "self.total += self.inp.values",
        "self.total = 2 * self.inp.values",
        "if self.inp == 'on': self.total = 1",
    ],
)
def test_a_list_taken_for_one_value(body):
    advice = r"Lamp.external\(\) .* not one value. Write: for value in self.inp.values:$"
    with pytest.warns(ModelWarning, match=advice) as caught:
        start(body)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("body", "port"),
    [
        ("if self.port('in').values == 1: pass", "in"),
        ("if self.sides[0].values == 1: pass", "left"),
        ("for side in self.sides:\n if side.values == 1: pass", "left"),
        ("self.lit = any(side.values == 1 for side in self.sides)", "left"),
    ],
)
def test_a_port_that_is_looked_up(body, port):
    with pytest.warns(ModelWarning, match=rf"compares self.port\('{port}'\).values with 1"):
        start(body)


@pytest.mark.parametrize("test", ["is None", "is not None", "!= None"])
def test_an_empty_list_is_not_none(test):
    with pytest.warns(ModelWarning, match="empty if nothing has arrived. Write: if self.inp.val"):
        start(f"if self.inp.values {test}: self.total = 1")


@pytest.mark.parametrize(
    "body",
    [
        "if 'on' in self.inp.values: self.total = 1",
        "if self.inp.values == ['on']: self.total = 1",
        "if self.inp.values == ['on', 'off', 'dim']: self.total = 1",
        "if self.inp.values == []: self.total = 1",
        "if self.inp.values == BAG: self.total = 1",
        "if self.inp.values in ([1], [2]): self.total = 1",
        "if self.inp.values[-1] == 'on': self.total = 1",
        "if len(self.inp.values) > 1: self.total = 1",
        "if self.inp.values != self.last: self.last = self.inp.values",
        "if self.inp.values == self.costly: self.total = 1",
        "if self.inp is not None: self.total = 1",
        "self.seen += self.inp.values",
        "self.table += self.inp.values",
        "self.total += sum(self.inp.values)",
        "self.text = 'got %s' % self.inp.values",
        "message = self.inp.values\nmessage = message[0]\nif message == 'on': self.total = 1",
        "(message,) = self.inp.values\nif message == 'on': self.total = 1",
        "for value in self.inp.values:\n if value == 'on': self.total = 1",
        "for frame in self.inp.values:\n self.lit = frame.values == 0",
    ],
)
def test_sound_uses_are_left_alone(body, recwarn):
    start(body)
    assert not recwarn


@pytest.mark.parametrize(
    "line", ["if elapsed > 1: total += 1", "total = total + total", "total = max(total, total)"]
)
def test_a_long_method_is_read_at_once(line, recwarn):
    start("\n".join(["total = 0", *[line] * 200, "self.lit = total > 3"]))
    assert not recwarn
