import enum
import pickle
import tracemalloc
import warnings
from collections import namedtuple

import numpy as np
import pytest

from devs import INFINITY, Coupled, ModelError, Simulator
from devs.cells import ArrayCellSpace, CellSpace, moore, von_neumann
from devs.tracers import snapshot

GLIDER = [[0, 1, 0], [0, 0, 1], [1, 1, 1]]


class Life(CellSpace):
    calls = 0

    def rule(self, cell):
        self.calls += 1
        alive = sum(cell.neighbours)
        return alive == 3 or (alive == 2 and cell.state)


class ArrayLife(ArrayCellSpace):
    def rule(self, cells):
        alive = cells.neighbours.sum(axis=1)
        return np.where(alive == 2, cells.state, alive == 3)


def with_rule(rule, state, kind=CellSpace, **options):
    return type("Ruled", (kind,), {"rule": staticmethod(rule)})("space", state, **options)


def numpy_life(state, wrapped):
    padded = np.pad(state, 1, "wrap" if wrapped else "constant")
    windows = np.lib.stride_tricks.sliding_window_view(padded, (3, 3))
    alive = windows.sum(axis=(2, 3)) - state
    return ((alive == 3) | ((alive == 2) & (state == 1))).astype(state.dtype)


@pytest.mark.parametrize("quiescent", [None, 0])
@pytest.mark.parametrize("wrapped", [False, True])
@pytest.mark.parametrize("life", [Life, ArrayLife])
def test_life_follows_numpy(start, life, wrapped, quiescent):
    state = np.random.default_rng(1).integers(2, size=(13, 21), dtype=np.int8)
    space = life("life", state, wrapped=wrapped, quiescent=quiescent)
    sim = start(space)
    for generation in range(30):
        sim.run(until=generation)
        np.testing.assert_array_equal(space.state, state)
        state = numpy_life(state, wrapped)


def test_life_of_several_batches_follows_numpy():
    state = np.asfortranarray(np.random.default_rng(2).integers(2, size=(200, 170)))
    space = ArrayLife("life", state, wrapped=True)
    Simulator(space).run(until=2)
    np.testing.assert_array_equal(space.state, numpy_life(numpy_life(state, True), True))


def test_a_glider_on_a_million_cells_costs_only_its_own():
    state = np.zeros((1000, 1000), bool)
    state[-3:, -3:] = GLIDER
    tracemalloc.start()
    space = Life("life", state, wrapped=True, quiescent=False)
    Simulator(space).run(until=40)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    np.testing.assert_array_equal(space.state, np.roll(state, (10, 10), (0, 1)))
    assert space.calls < 41 * 30
    assert peak < 6e6


@pytest.mark.parametrize("shape", [(9,), (5, 6), (3, 5, 4), (3, 3, 3, 3)])
@pytest.mark.parametrize(("neighbourhood", "norm"), [(moore, np.max), (von_neumann, np.sum)])
def test_a_wave_arrives_after_its_distance(shape, neighbourhood, norm):
    state = np.zeros(shape, bool)
    state.flat[0] = True
    offsets = neighbourhood(len(shape), centre=True)
    space = with_rule(lambda cell: any(cell.neighbours), state, neighbourhood=offsets, delay=0.5)
    sim = Simulator(space)
    record = sim.watch(space.changes)
    sim.run()
    arrival = np.zeros(shape)
    for time, changes in record:
        arrival[changes.positions] = time
    np.testing.assert_array_equal(arrival, 0.5 * norm(np.indices(shape), axis=0))


def test_a_border_wakes_quiescent_cells():
    space = with_rule(lambda cell: max(cell.neighbours), np.zeros((3, 4)), border=7, quiescent=0)
    Simulator(space).run(until=1)
    assert space.state.tolist() == [[7, 7, 7, 7], [7, 0, 0, 7], [7, 7, 7, 7]]


def test_cells_exchange_values_with_other_models(start, script):
    def pass_on(cell):
        return sum(cell.inputs) or max([cell.state, *cell.neighbours])

    root = Coupled("root")
    source, sink = root.add(script("source", (0.5, [3, 4]))), root.add(script("sink"))
    line = root.add(with_rule(pass_on, [0] * 4, neighbourhood=[-1]))
    copy = root.add(type(line)("copy", [0] * 4, neighbourhood=[], delay=0))
    root.connect(source.out, line.inlet(0))
    root.connect(line.outlet(3), sink.inp)
    root.connect(line.changes, copy.inputs)
    start(root).run()
    assert sink.bags == [(4.5, [7])]
    assert copy.state.tolist() == [7] * 4
    assert line.outlet((3,)) is line.port("out[3]")


@pytest.mark.parametrize(("kind", "times"), [("transport", [2.0, 2.5]), ("inertial", [])])
def test_an_inertial_delay_swallows_a_short_pulse(kind, times):
    def follow(cell):
        return cell.inputs[-1] if cell.inputs else cell.planned

    space = with_rule(follow, [0], delay_kind=kind)
    sim = Simulator(space)
    record = sim.watch(space.changes)
    sim.inject(space.inputs, (0, 1), at=1.0)
    sim.inject(space.inputs, (0, 0), at=1.5)
    sim.run()
    assert record.times == times


def test_changes_come_at_exactly_their_times():
    delays = np.random.default_rng(3).lognormal(0, 3, size=300)

    def fire(cells):
        cells.delay = delays[cells.positions]
        return np.ones(len(cells), bool)

    space = with_rule(fire, np.zeros(300, bool), ArrayCellSpace)
    sim = Simulator(space)
    record = sim.watch(space.changes)
    sim.run()
    assert record.times == sorted(delays)


@pytest.mark.parametrize(
    ("state", "value"),
    [
        (np.array(["tree", "fire"]), "ash"),
        (np.array([None, {"age": 1}]), {"age": 2}),
        (np.zeros(2, [("age", int), ("mass", float)]), (1, 2.5)),
        (np.zeros(2, [("age", int), ("mass", float)]), (1, np.nan)),
        (np.zeros(2), np.nan),
    ],
)
def test_any_dtype_changes_once_and_rests(state, value):
    space = with_rule(lambda cell: value, state)
    sim = Simulator(space)
    sim.run(until=5)
    assert (sim.transitions, sim.next_time) == (1, INFINITY)
    assert repr(space.state.tolist()) == repr([value, value])


def test_the_state_is_a_copy_that_cannot_be_written():
    state = np.array(GLIDER)
    space = Life("life", state)
    Simulator(space).run(until=1)
    assert state.tolist() == GLIDER
    with pytest.raises(ValueError, match="read-only"):
        space.state[0, 0] = 1


@pytest.mark.parametrize(
    ("state", "options", "message"),
    [
        (5, {}, "1 to 32 axes"),
        ([[]], {}, "one cell or more"),
        ([0], {"wrapped": "no"}, "wrapped must be"),
        ([0], {"neighbourhood": moore(2)}, "neighbourhood: expected one whole number"),
        ([0], {"neighbourhood": "moore"}, "neighbourhood: expected one whole number"),
        ([0], {"delay": -1}, "from 0 to INFINITY"),
        ([0], {"delay": np.nan}, "from 0 to INFINITY"),
        ([0], {"delay": "1"}, "one number"),
        ([0], {"delay_kind": "slow"}, "'transport', 'inertial' or 'hybrid'"),
        ([0], {"border": 0.5}, "border is 0.5"),
    ],
)
def test_bad_arguments_are_named(state, options, message):
    with pytest.raises(ModelError, match=f"life: .*{message}"):
        Life("life", state, **options)


@pytest.mark.parametrize(
    ("kind", "state", "result", "message"),
    [
        (CellSpace, [False], None, r"None for cell \(0,\)"),
        (CellSpace, [0], 0.5, "0.5, which a state of dtype int64"),
        (CellSpace, np.zeros(1, np.int8), 300, "300, which"),
        (CellSpace, ["ash"], "tree", "'tree', which"),
        (ArrayCellSpace, [0], None, "not None"),
        (ArrayCellSpace, [0], [1, 2], r"not the shape \(2,\)"),
        (ArrayCellSpace, [0], [np.nan], "nan, which"),
        (ArrayCellSpace, np.zeros(1, np.uint8), [-1], "-1, which"),
    ],
)
def test_a_result_that_does_not_fit_is_refused(kind, state, result, message):
    with pytest.raises(ModelError, match=message):
        Simulator(with_rule(lambda _: result, state, kind))


@pytest.mark.parametrize("message", [1, ((3, 0), 1), ((-1, 0), 1), (0, 1), ((0.5, 0), 1)])
def test_input_for_no_cell_is_refused(message):
    space = Life("life", GLIDER)
    sim = Simulator(space)
    sim.inject(space.inputs, message)
    with pytest.raises(ModelError, match=r"no such cell|expected \(position, value\)"):
        sim.step()


def test_an_error_in_the_rule_names_the_cell():
    with pytest.raises(ZeroDivisionError) as caught:
        Simulator(with_rule(lambda cell: 1 // cell.state, [1, 1, 0]))
    assert caught.value.__notes__[0] == "in rule() of cell (2,)"


def test_under_a_resolution_equal_sums_of_delays_share_a_step(start):
    def count(cell):
        cell.delay = 0.3 if cell.position[0] else 0.1
        return cell.state + 1

    space = with_rule(count, [0, 0], neighbourhood=[])
    sim = start(space, resolution=1e-9)
    sim.run(until=30)
    assert (space.state.tolist(), sim.transitions) == ([300, 100], 300)


@pytest.mark.parametrize("formalism", ["parallel", "classic"])
def test_a_pickled_run_goes_on(start, formalism):
    state = np.pad(GLIDER, 3)
    sim = start(Life("life", state, wrapped=True, delay_kind="inertial"), formalism=formalism)
    sim.run(until=2.5)
    copy = pickle.loads(pickle.dumps(sim))
    copy.run(until=8)
    np.testing.assert_array_equal(copy.model.state, np.roll(state, (2, 2), (0, 1)))


def test_a_trace_shows_the_cells_and_the_users_fields():
    life = Life("life", [[0, 1], [1, 1]])
    Simulator(life)
    assert snapshot(life) == {"state": [[0, 1], [1, 1]], "calls": 4, "sigma": 1.0}


PERSON = [("ill", int), ("risk", float)]


@pytest.mark.parametrize(
    ("dtype", "kept", "altered"),
    [
        (PERSON, (1, 0.5), (0.5, 1.0)),
        (PERSON, (1, 0.5), (1, None)),
        ([("name", "U3"), ("age", "u1")], ("Ada", 9), ("Adam", 9)),
        ([("alive", bool)], (True,), (2,)),
        ([("who", PERSON), ("n", int)], ((1, 0.5), 2), ((1.5, 0.5), 2)),
        ([("counts", int, 2), ("n", int)], ([1, 2], 3), ([1, 2.5], 3)),
        (float, 0.1, "0.5"),
        (float, 0.1, np.complex128(1j)),
        (np.float16, 0.5, 1e6),
        ("m8[m]", np.timedelta64(120, "s"), np.timedelta64(90, "s")),
    ],
)
def test_a_value_is_stored_as_it_is_or_refused(dtype, kept, altered):
    class Town(CellSpace):
        def rule(self, cell):
            return self.value

    town, wrong = Town("town", np.zeros(2, dtype)), Town("town", np.zeros(2, dtype))
    town.value, wrong.value = kept, altered
    Simulator(town).run(until=3)
    assert (town.state == np.array([kept], dtype)).all()
    with pytest.raises(ModelError, match="cannot hold"), warnings.catch_warnings(action="ignore"):
        Simulator(wrong).run(until=3)


@pytest.mark.parametrize("dtype", ["M8[ns]", "m8[ns]", "m8[Y]", "M8[s]", [("burnt", "M8[ns]")]])
def test_a_rule_may_return_the_times_that_it_was_given(dtype):
    state = np.arange(3).astype(dtype)
    model = with_rule(
        lambda cell: cell.neighbours[0] if cell.position[0] else state[2],
        state,
        CellSpace,
        neighbourhood=[-1],
    )
    Simulator(model).run(until=1)
    assert np.array_equal(model.state, np.roll(state, 1))


@pytest.mark.parametrize("kind", ["m8", "M8"])
@pytest.mark.parametrize(("unit", "finer", "ratio"), [("s", "ns", 10**9), ("ns", "ps", 1000)])
def test_an_array_of_times_keeps_its_unit(kind, unit, finer, ratio):
    def run(count):
        result = np.array([count], f"{kind}[{finer}]")
        model = with_rule(lambda cells: result, np.zeros(1, f"{kind}[{unit}]"), ArrayCellSpace)
        Simulator(model).run()
        return model.state.astype(int)[0]

    assert run(2 * ratio) == 2
    with pytest.raises(ModelError, match="cannot hold"):
        run(2 * ratio + 1)


@pytest.mark.parametrize("dtype", ["M8[D]", "m8[s]", [("burnt", "M8[D]")]])
def test_a_cell_without_a_time_comes_to_rest(dtype):
    state = np.array([("NaT",) if isinstance(dtype, list) else "NaT"], dtype)
    sim = Simulator(with_rule(lambda cells: cells.state, state, ArrayCellSpace))
    assert sim.next_time == INFINITY


@pytest.mark.parametrize(
    "result",
    [
        namedtuple("Patch", "predators prey")(2, 70),
        np.array([(2, 70)], [("predators", int), ("prey", int)])[0],
    ],
)
def test_named_fields_go_to_the_fields_of_their_names(result):
    space = with_rule(lambda cell: result, np.zeros(1, [("prey", int), ("predators", int)]))
    Simulator(space).run()
    assert space.state.tolist() == [(70, 2)]


def test_arrays_as_objects_are_refused_with_advice():
    state = np.fromiter([np.zeros(3)], object)
    with pytest.raises(ModelError, match="structured dtype"):
        Simulator(with_rule(lambda cell: cell.state + 1, state))


def ends(state, rule=lambda cells: cells.state):
    space = type("Once", (ArrayCellSpace,), {"rule": staticmethod(rule)})("once", state)
    Simulator(space).run(until=1)
    return space.state.tolist()


def test_what_numpy_would_alter_is_refused():
    land = enum.Enum("Land", {"TREE": "tree", "FIRE": "fire"}, type=str)
    for state in [land.TREE, land.FIRE], [0, "a"]:
        with pytest.raises(ModelError, match="not all plain text"):
            ends(state)
    with pytest.raises(ModelError, match="the state has masked values"):
        ends(np.ma.array([1, -9999], mask=[0, 1]))
    with pytest.raises(ModelError, match=r"rule\(\) has masked values"):
        ends([1.0, 0.0], lambda cells: np.ma.log(cells.state))


def test_the_fields_of_a_rules_result_go_by_name():
    swapped = np.array([(2, 70)], [("predators", int), ("prey", int)])
    assert ends(np.zeros(1, [("prey", int), ("predators", int)]), lambda _: swapped) == [(70, 2)]
