"""Runs that share the objects of NumPy, SciPy and pandas, pickles, and settings objects."""

import copy
import pickle
import warnings

import numpy as np
import pandas
import pytest
from scipy import interpolate, stats

from devs import Simulator
from devs.blocks import Network, Sink, Source
from devs.experiment import StoreError, Workers, collect, run_seed
from devs.experiment._shared import SharedState
from devs.storage._survey import Survey
from devs.storage.fingerprint import canonical

SEEDS = [run_seed(1, index) for index in range(3)]


@pytest.fixture(scope="module")
def worker():
    with Workers(1) as worker:
        yield worker


@pytest.fixture
def anywhere(worker, project, monkeypatch):
    def results(run):
        monkeypatch.delenv("PYTEST_CURRENT_TEST", raising=False)  # It would restart the worker.
        there, here = (collect(run, runs=3, seed=1, jobs=jobs).results for jobs in (worker, 1))
        assert here == there
        return here

    return results


@pytest.fixture
def stored(project, tmp_path):
    """The first result of a script's ``run``, with a store and as if in a new process."""

    def result(source):
        project.forget()
        run = project.script(source).run
        return collect(run, runs=2, seed=1, jobs=1, store=tmp_path / "store").results[0]

    return result


def test_a_template_may_hold_a_frozen_distribution(anywhere):
    template = Network("shop", Source("door", every=stats.expon(scale=2)), Sink("exit"))

    def run(seed):
        shop = copy.deepcopy(template)
        Simulator(shop, seed=seed).run(until=100)
        return shop["exit"].arrived

    assert anywhere(run) == list(map(run, SEEDS))


def test_a_distribution_in_a_frame_keeps_to_the_global_generator(anywhere):
    frame = pandas.DataFrame({"demand": [stats.gamma(2)]})

    def run(seed):
        np.random.seed(seed % 1000)
        return frame["demand"][0].rvs()

    wanted = list(map(run, SEEDS))
    assert anywhere(run) == wanted


SETTINGS = {
    "own dict": "class S(dict):\n def __init__(s, **k): super().__init__(k); s.__dict__ = s\n"
    "X = S(rate=2)\ndef run(seed): X['rate'] += 1; return X.rate",
    "forwarding": "class S:\n def __init__(s, d): s._d = d\n"
    " def __getattr__(s, k): return s._d[k]\nX = S({'rate': 3})\ndef run(seed): return X.rate",
    "class by arguments": "from scipy import stats\nX = stats.Normal(mu=3, sigma=2)\n"
    "def run(seed): return X.mean()",
    "views": "import numpy as np\nX = np.ones((2, 3), order='F'); A, B = X[1], X[:, ::-1]\n"
    "def run(seed): A.fill(3); return B[1, 0]",
    "written view": "import numpy as np\nX = np.ones(2); A = X[1:]\n"
    "def run(seed): A[0] += 1; return X.sum()",
    "written owner": "import numpy as np\nX = np.ones(2); A = X[1:]\n"
    "def run(seed): X[1] += 2; return A.sum()",
    "two names": "A = B = [1, 2]\ndef run(seed): A.append(0); return len(B)",
    "query": "import pandas\nX = pandas.DataFrame({'a': [1, 3]}); LIMIT = 2\n"
    "def run(seed): return X.query('a > @LIMIT')['a'].sum()",
}


@pytest.mark.parametrize("name", SETTINGS)
def test_a_worker_gets_an_exact_copy(project, anywhere, name):
    if "Normal(" in SETTINGS[name] and not hasattr(stats, "Normal"):
        pytest.skip("needs SciPy 1.15")
    assert anywhere(project.script(SETTINGS[name]).run) == [3, 3, 3]
    module = name.replace(" ", "_")
    project.write({f"{module}.py": SETTINGS[name]})
    assert anywhere(__import__(module).run) == [3, 3, 3]


def test_a_variable_in_a_query_counts(stored):
    assert stored(SETTINGS["query"]) == 3
    with pytest.raises(StoreError, match="LIMIT"):
        stored(SETTINGS["query"].replace("LIMIT = 2", "LIMIT = 0"))


def test_an_open_archive_of_arrays_counts(tmp_path):
    def first(value):
        np.savez(tmp_path / "z.npz", a=[value])
        with np.load(tmp_path / "z.npz") as archive:
            return collect(lambda seed: archive["a"][0], runs=2, store=tmp_path / "s").results[0]

    assert first(3) == first(3) == 3
    with pytest.raises(StoreError):
        first(4)


WALK = """
from devs import Atomic
STEP = 1
class Walker(Atomic):
    place = 0
    def initialize(self): self.sigma = 1
    def internal(self): self.place += STEP
"""


@pytest.mark.parametrize("protocol", [None, 2, 5])
def test_the_code_behind_a_checkpoint_or_pickle_counts(project, stored, anywhere, protocol):
    project.write({"walk.py": WALK})
    walk = __import__("walk")
    if protocol is None:
        Simulator(walk.Walker("walker")).save(project.folder / "warm.checkpoint")
        load = "Simulator.load('warm.checkpoint')"
    else:
        (project.folder / "warm.pickle").write_bytes(pickle.dumps(walk.Walker("w"), protocol))
        load = "Simulator(pickle.loads(Path('warm.pickle').read_bytes()))"
    source = (
        "import pickle\nfrom pathlib import Path\nfrom devs import Simulator\n"
        f"def run(seed): sim = {load}; sim.run(until=3.5); return sim.model.place"
    )
    walk.STEP = 5
    assert anywhere(project.script(source).run) == [15, 15, 15]
    assert stored(source) == stored(source) == 3
    project.write({"walk.py": WALK.replace("STEP = 1", "STEP = 20")})
    with pytest.raises(StoreError, match="STEP"):
        stored(source)


def test_a_checkpoint_that_runs_write_is_no_change(project, stored):
    project.write({"walk.py": WALK})
    source = (
        "from devs import Simulator\nfrom walk import Walker\ndef run(seed):\n"
        " Simulator(Walker('w')).save('own.ck'); return Simulator.load('own.ck').model.place"
    )
    assert stored(source) == stored(source) == stored(source) == 0


SHOWING = """
import io, logging, sys, time
X, log, out, seen = {}, logging.getLogger("shop"), io.StringIO(), []
def run(seed):
    {}
    return 1
"""


@pytest.mark.parametrize(
    "line",
    [
        "print(f'{time.time() - X:.1f} s')",
        "print('after', round(time.time() - X), file=sys.stderr)",
        "log.info('after %s', time.time() - X)",
    ],
)
def test_a_time_that_is_only_shown_does_not_count(stored, line):
    assert stored(SHOWING.format(1.5, line)) == stored(SHOWING.format(2.5, line))


@pytest.mark.parametrize(
    "line",
    [
        "print(time.sleep(X / 1000))",
        "print(X, file=out)",
        "print(X and seen.append(1))",
        "print(y := X)",
        "print(X); y = X",
    ],
)
def test_a_value_that_goes_further_counts(stored, line):
    stored(SHOWING.format(1.5, line))
    with pytest.raises(StoreError, match="X"):
        stored(SHOWING.format(2.5, line))


def test_a_log_whose_length_is_printed_keeps_every_run(project, capsys):
    script = project.script("LOG = []\ndef run(seed): LOG.append(seed); print(len(LOG))")
    collect(script.run, runs=3, seed=1, jobs=1)
    assert script.LOG == SEEDS
    assert capsys.readouterr().out.split() == ["1", "2", "3"]


def _columns(start):
    return {
        "zoned": pandas.date_range(f"202{start}", periods=300, tz="UTC"),
        "period": pandas.period_range(f"202{start}", periods=300),
        "interval": pandas.interval_range(start, start + 300),
        "category": pandas.Categorical.from_codes([start] * 300, ["a", "b"]),
        "levels": pandas.MultiIndex.from_product([[start], range(300)]),
        "text": [f"a{start}"] * 300,
    }


@pytest.mark.parametrize("name", _columns(0))
def test_a_column_is_compared_without_an_object_for_each_row(name):
    old, same, new = (pandas.Series(1, index=_columns(start)[name]) for start in (0, 0, 1))
    assert canonical(old) == canonical(same) != canonical(new)
    assert len(Survey(old).objects) < 100


def test_a_spline_is_compared_without_its_working_memory():
    x = np.arange(20.0)
    old, same, new = (interpolate.UnivariateSpline(x, np.sin(x / k)) for k in (5, 5, 6))
    if same._data[11] is not None:  # SciPy 1.18 keeps none
        same._data[11][1:-2] = 7
    assert canonical(old) == canonical(same) != canonical(new)


def test_reading_a_frame_is_no_change():
    days = pandas.date_range("2020", periods=3)
    frame = pandas.DataFrame({"a": 1.0, "gap": days - days[0]}, index=days)
    state = SharedState(Survey(frame))
    assert frame.loc["2020-01-02", "a"] == frame.iloc[1]["a"] == 1 + frame.index.hour[0]
    assert not state.changed()
    frame.loc["2020-01-02", "a"] = 2
    assert state.changed()


@pytest.mark.parametrize("is_random", [False, True])
def test_forks_that_repeat_their_random_numbers_draw_a_warning(is_random):
    every = stats.expon() if is_random else 1
    warm = Simulator(Network("shop", Source("door", every=every), Sink("exit")), seed=1)
    warm.run(until=5)
    with warnings.catch_warnings(record=True, action="always") as caught:
        collect(lambda seed: copy.deepcopy(warm).run(until=10) and None, runs=3, jobs=1)
    assert ["ignores its seed" in str(each.message) for each in caught] == [True] * is_random


def test_loads_that_repeat_their_random_numbers_draw_a_warning(tmp_path):
    warm = Simulator(Network("shop", Source("door", every=stats.expon()), Sink("exit")), seed=1)
    warm.save(path := tmp_path / "warm")
    with pytest.warns(RuntimeWarning, match="ignores its seed"):
        collect(lambda seed: Simulator.load(path).run(until=10), runs=3, jobs=1)
