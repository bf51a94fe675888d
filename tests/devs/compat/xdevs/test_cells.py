"""Cell-DEVS. Random grids are compared in test_random_models.py."""

import json
from dataclasses import dataclass

import pytest


@dataclass
class Heat:
    level: int = 0


def space(x, tmp_path, cells, scenario=None, state=Heat):
    """Each cell takes the highest level that it has heard of, and tells after 1."""
    path = tmp_path / "cells.json"
    path.write_text(json.dumps({"scenario": scenario, "cells": cells}))

    class Cell(x.GridCell if scenario else x.Cell):
        def local_computation(self, cell_state):
            assert cell_state is not self.cell_state
            heard = [other.level for other in self.neighbors_state.values()]
            cell_state.level = max(cell_state.level, *heard)
            return cell_state

        def output_delay(self, cell_state):
            return 1

    class Space(x.CoupledGridCellDEVS if scenario else x.CoupledCellDEVS[str, Heat, float]):
        def create_cell(self, cell_type, cell_id, cell_config):
            return Cell(cell_id, cell_config)

    model = Space(*([] if scenario else [str]), state, float, str(path))
    model.add_in_port(x.Port(name="in"))
    model.add_out_port(x.Port(name="out"))
    model.load_config()
    model.load_cells()
    model.load_couplings()
    return model


DEFAULT = {"cell_type": "heat", "neighborhood": [{"type": "von_neumann"}]}


def test_heat_spreads_and_is_recorded(x, tmp_path):
    @dataclass
    class Recorded(Heat, x.Transducible):
        @classmethod
        def transducer_map(cls):
            return {"level": (int, lambda state: state.level)}

    cells = {"default": DEFAULT, "hot": {"cell_map": [[2]], "state": [9]}}
    model = space(x, tmp_path, cells, {"shape": [3]}, Recorded)
    rows = x.Rows(event_type=x.CellMessage, include_names=False)
    rows.add_target_ports_by_component(model, x.Cell, "out_celldevs")
    x.start(model, rows).simulate()
    assert [tuple(row.values()) for row in rows.events] == [
        *[(0, (2,), 9), (0, (0,), 0), (0, (1,), 0)],
        *[(1, (1,), 9), (2, (0,), 9)],
    ]
    assert list(rows.events[0]) == ["sim_time", "cell_id", "level"]
    assert {(cell.phase, cell.sigma) for cell in model.components} == {("active", x.INFINITY)}


def test_couplings_to_the_outside(x, tmp_path):
    door = {"cell_map": [[0]], "eic": [["in", "in_celldevs"]], "eoc": [["out_celldevs", "out"]]}
    model = space(x, tmp_path, {"default": DEFAULT, "door": door}, {"shape": [2]})
    coordinator = x.start(model)
    coordinator.simulate()
    coordinator.inject(model.input["in"], x.CellMessage("outside", Heat(4)), 3)
    coordinator.simulate()
    assert [cell.cell_state for cell in model.components] == [Heat(4), Heat(4)]
    assert list(model.eoc) == [model.components[0].output["out_celldevs"]]
    assert list(x.CellMessage.transducer_map()) == ["cell_id", "cell_state"]


def test_cells_off_a_grid(x, tmp_path):
    cells = {
        "default": {"cell_type": "heat", "neighborhood": [{"town": 1}]},
        "town": {"cell_map": [], "state": {"level": 5}},  # xdevs wants a map, and ignores it
        "farm": {"cell_map": [], "neighborhood": [{"town": [0.5]}, {"farm": 2}]},
    }
    model = space(x, tmp_path, cells)
    x.start(model).simulate()
    town, farm = model.components
    assert (town.name, town.neighborhood) == ("town", {"town": 1.0})
    assert (farm.neighborhood, farm.cell_state) == ({"town": 0.5, "farm": 2.0}, Heat(5))


def test_off_a_grid_the_key_is_enough(ours, tmp_path):
    model = space(ours, tmp_path, {"default": {"cell_type": "heat"}, "town": {}})
    assert [cell.cell_id for cell in model.components] == ["town"]


@pytest.mark.parametrize(
    ("kind", "sent"),
    [
        ("inertial", [(3, "newer")]),
        ("transport", [(1, "soon"), (3, "newer"), (5, "late")]),
        ("hybrid", [(1, "soon"), (3, "newer")]),
    ],
)
def test_delays(x, kind, sent):
    output = x.DelayedOutputs.create_delayed_output(kind, "cell")
    for when, state in [(1, "soon"), (5, "late"), (3, "older"), (3, "newer")]:
        output.add_to_buffer(when, state)
    times = []
    while (time := output.next_time()) < x.INFINITY:
        times.append(time)
        output.send_events(time)
        output.clean(time)
    assert list(zip(times, [each.cell_state for each in output.port.values], strict=True)) == sent


def test_geometry(x):
    ring, flat = x.GridScenario((5, 4), wrapped=True), x.GridScenario((3, 2), (1, 1))
    assert ring.distance_vector((0, 0), (4, 2)) == (-1, 2)
    assert ring.distance_vector((4, 2), (0, 0)) == (1, -2)
    assert ring.cell_to((4, 3), (1, 1)) == (0, 0)
    assert ring.minkowski_distance(3, (0, 0), (1, 2)) == pytest.approx(9 ** (1 / 3))
    assert list(flat.iter_cells())[:4] == [(1, 1), (2, 1), (3, 1), (1, 2)]
    assert flat.von_neumann_neighborhood() == [(0, -1), (-1, 0), (0, 0), (1, 0), (0, 1)]
    with pytest.raises(OverflowError):
        flat.cell_to((1, 1), (-1, 0))
    with pytest.raises(ValueError):
        flat.distance_vector((1, 1), (0, 0))


def test_a_wrapped_grid_keeps_its_origin(ours, tmp_path):
    scenario = {"shape": [3], "origin": [10], "wrapped": True}
    first = space(ours, tmp_path, {"default": DEFAULT}, scenario).components[0]
    assert (first.location, list(first.neighborhood)) == ((10,), [(12,), (10,), (11,)])
    assert (first.neighbor((-1,)), first.relative((12,))) == ((12,), (-1,))


@pytest.mark.parametrize(
    ("cells", "shape", "words"),
    [
        ({}, [2], "cells.default: it must be an object, and is missing"),
        ({"default": {}}, [2], "cell_type is missing"),
        ({"default": DEFAULT}, [0], "scenario: a grid needs"),
        ({"default": DEFAULT}, [1.5], "whole numbers"),
        ({"default": DEFAULT}, [10**5, 10**5], "too many cells"),
        ({"default": {**DEFAULT, "delay": "slow"}}, [2], "no delay is named 'slow'"),
        ({"default": {**DEFAULT, "neighborhood": [{"type": "hex"}]}}, [2], "not 'hex'"),
        ({"default": {**DEFAULT, "eic": [["no", "in_celldevs"]]}}, [2], "has no port 'no'"),
        ({"default": DEFAULT, "a": {}}, [2], "cells.a: cell_map must be a list"),
        ({"default": DEFAULT, "a": {"cell_map": [[2]]}}, [2], "outside the grid"),
        ({"default": DEFAULT, "a": {"cell_map": [[1], [1]]}}, [2], "listed twice"),
    ],
)
def test_a_bad_file_is_reported(ours, tmp_path, cells, shape, words):
    with pytest.raises(ValueError, match=words):
        space(ours, tmp_path, cells, {"shape": shape})
