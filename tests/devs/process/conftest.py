import pytest

from devs import INFINITY
from devs.process import ProcessModel


@pytest.fixture
def play(start):
    """Runs a generator function as ``main``, on each engine, and returns the model."""

    def play(main, until=INFINITY, **options):
        model = type("Play", (ProcessModel,), {"main": main})("play")
        model.told = []
        model.tell = lambda *what: model.told.append((model.now, *what))
        start(model, **options).run(until)
        return model

    return play
