from itertools import combinations

import pytest
from matplotlib import style

from devs import Atomic, Coupled, Simulator
from devs.blocks import Network, Sink, Source
from devs.pictures import Diagram, Timeline
from devs.tracers import MemoryTracer


def ring():
    model = Coupled("ring")
    nodes = [model.add(Atomic(f"n{number}")) for number in range(30)]
    hub = model.add(Atomic("hub"))
    for node in [*nodes, hub]:
        node.in_port("ina"), node.out_port("outa")
    for number, node in enumerate(nodes):
        model.connect(node.port("outa"), nodes[number - 1].port("ina"), delay=number + 1)
        model.connect(node.port("outa"), hub.port("ina"))
        model.connect(hub.port("outa"), node.port("ina"), delay=0.25)
    return model


def crossed():
    model = Coupled("crossed")
    left, right = model.add(Atomic("left")), model.add(Atomic("right"))
    inputs = [right.in_port(letter) for letter in "abcdefgh"]
    for number, letter in enumerate("abcdefgh"):
        model.connect(left.out_port(letter), inputs[-1 - number], delay=number + 0.125)
    return model


@pytest.mark.parametrize("build", [ring, crossed])
def test_texts_are_inside_the_picture_and_apart(build):
    figure = Diagram(build())._draw()
    figure.draw_without_rendering()
    areas = [text.get_window_extent().padded(-1.5) for text in figure.axes[0].texts]
    assert all(figure.bbox.contains(*corner) for area in areas for corner in area.corners())
    assert not any(one.overlaps(other) for one, other in combinations(areas, 2))


def test_a_style_in_force_changes_no_picture():
    shop, trace = Network("shop", Source("door", every=2), Sink("exit")), MemoryTracer()
    Simulator(shop, tracers=trace).run(until=2)
    usual = Diagram(shop).svg, Timeline(trace).svg
    with style.context(["dark_background", {"savefig.transparent": True, "font.size": 30}]):
        assert (Diagram(shop).svg, Timeline(trace).svg) == usual
