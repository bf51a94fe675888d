import pytest


@pytest.fixture
def ax():
    """Axes on a figure that is laid out when the test ends, which tries every label."""
    from matplotlib.figure import Figure

    figure = Figure()
    yield figure.subplots()
    figure.draw_without_rendering()
