"""Each model's random stream, against NumPy's ``Generator``."""

import copy
import math
import os
import subprocess
import sys
from hashlib import blake2b

import numpy as np
import pytest

from devs import Atomic, Coupled, Simulator

DRAWS = [
    ("random", (), {}),
    ("random", (3,), {}),
    *[("uniform", ends, {}) for ends in [(), (-2, 7.5), (1, 1), ([0, 1], 2), (0, 1, 2)]],
    *[("exponential", (scale,), {}) for scale in [2.5, 3, 0, np.float64(2), [1, 2]]],
    *[("normal", shape, {}) for shape in [(), (3, 0.5), (3, 0), (0, 1, (2, 2))]],
    *[("integers", (high,), {}) for high in [1, 6, 2**32, 2**32 + 1, 2**51, 2**63, np.int8(5)]],
    *[("integers", ends, {}) for ends in [(-5, 5), (-(2**51), 2**51), (0, 9, 3)]],
    *[("integers", ends, {"endpoint": True}) for ends in [(0,), (1, 6), (2**32 - 1,)]],
    *[("poisson", (mean,), {}) for mean in [0, 0.3, 9, 10, 1e4, 1e17]],
    *[("binomial", pair, {}) for pair in [(0, 0.5), (9, 0), (9, 1), (9, 0.3), (5000, 0.8)]],
    *[("choice", (items,), {}) for items in [1, 7, [4], (1, 2, 3), range(5, 50), np.arange(4)]],
    ("choice", ([1, 2, 3],), {"p": [0.1, 0.2, 0.7]}),
    ("choice", ([1, 2, 3],), {"replace": False}),
    ("choice", (5,), {"replace": False}),
    ("choice", (3,), {"p": [0.1, 0.2, 0.7]}),
    ("choice", (9, 4), {"replace": False}),
]


def stream(*names, seed=1, siblings=0, engine="compiled"):
    model = leaf = Atomic(names[-1])
    for name in reversed(names[:-1]):
        inner, model = model, Coupled(name)
        others = [model.add(Atomic(f"other{number}")) for number in range(siblings)]
        model.add(inner)
    Simulator(model, seed=seed, engine=engine)
    for other in others if siblings else ():
        other.rng.random()
    return leaf.rng


def test_draws_are_numpys():
    ours = stream("a")
    numpys = copy.deepcopy(ours.generator)
    for method, arguments, options in DRAWS * 200:
        draws = [getattr(source, method)(*arguments, **options) for source in (ours, numpys)]
        # NumPy may be built to fuse a multiplication and an addition.
        if method in ("uniform", "normal"):
            assert np.allclose(*draws, rtol=0, atol=1e-14), (method, arguments)
        else:
            assert np.array_equal(*draws), (method, arguments)
    assert ours.generator.bit_generator.state == numpys.bit_generator.state


@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        ("uniform", (0, math.inf)),
        ("uniform", (2, 1)),
        ("exponential", (-1,)),
        ("normal", (0, -1)),
        ("integers", (0,)),
        ("integers", (3, 3)),
        ("integers", (2**70,)),
        ("poisson", (-1,)),
        ("poisson", (math.nan,)),
        ("poisson", (1e30,)),
        ("binomial", (-1, 0.5)),
        ("binomial", (1, 1.5)),
        ("binomial", (1, math.nan)),
        ("choice", ([],)),
        ("choice", (0,)),
        ("choice", (2.5,)),
    ],
)
def test_errors_are_numpys(method, arguments):
    with pytest.raises((ValueError, OverflowError)) as expected:
        getattr(np.random.default_rng(0), method)(*arguments)
    with pytest.raises(expected.type):
        getattr(stream("a"), method)(*arguments)


def test_choice_gives_the_item_itself():
    item = (1, "a")
    assert stream("a").choice([item]) is item
    assert stream("a").choice([None, item], p=[0, 1]) is item


def test_other_models_and_the_engine_do_not_matter():
    alone = stream("top", "a").random()
    assert stream("top", "a", siblings=3).random() == alone
    assert stream("top", "a", engine="reference").random() == alone


def test_seeds_and_paths_give_unrelated_streams():
    paths = [("top", "a"), ("top", "b"), ("top.a",), ("top", "a", "a"), ("a", "top"), ("\ud800",)]
    draws = [stream(*path, seed=seed).random(10_000) for path in paths for seed in (0, 1, 2**80)]
    correlations = np.corrcoef(draws) - np.eye(len(draws))
    assert abs(correlations).max() < 5 / math.sqrt(10_000)


def test_a_seed_gives_the_same_draws_in_another_process():
    code = "import devs; a = devs.Atomic('a'); devs.Simulator(a, seed=1); print(a.rng.random())"
    environment = {**os.environ, "PYTHONHASHSEED": "123"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment)
    assert float(printed) == stream("a").random()


@pytest.mark.parametrize("seed", [0, 1, 2**32, 2**63 - 1, 2**128 - 1, 2**128, 3**200])
def test_the_numbers_are_those_of_numpys_pcg64(seed):
    key = int.from_bytes(blake2b(b"3:top1:a", digest_size=16).digest(), "big")
    theirs = np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(key,))))
    ours = stream("top", "a", seed=seed)
    singles = [("integers", 6), ("random", None), ("normal", 0), ("integers", 2**40)]
    for method, argument in singles * 299:
        assert getattr(ours, method)(argument) == getattr(theirs, method)(argument)
    assert ours.generator.bit_generator.state == theirs.bit_generator.state
