"""Split runs on real ranks, which these tests start on this machine."""

import json
import re
import signal

import pytest
from pages import DOCS, blocks

# One job at a time: each has more processes than a small machine has cores.
pytestmark = pytest.mark.xdist_group("mpi")

SHARED = "In one process other models would see that"
CHANGED = "has been changed since it was sent"
# For each case of programs/checks.py, a pattern for what rank 0 gets.
OUTCOMES = {
    "no_delay": "SplitError: the coupling from root.a.out to root.b.in has no delay.*",
    "under_a_tick": "SplitError: the coupling from root.a.out to root.b.in .* half a tick.*",
    "under_a_float": "SplitError: a delay of 1e-30 crosses ranks.*",
    "no_such_rank": r"SplitError: root.a: place\(\) gave it rank 2, but the ranks are 0 to 1",
    "two_placements": "SplitError: ranks 0 and 1 have different placements.*",
    "two_models": "SplitError: ranks 0 and 1 have different children or couplings.*",
    "two_seeds": "SplitError: ranks 0 and 1 have different seeds.*",
    "two_ends": "SplitError: ranks 0 and 1 differ in the until.*",
    "lone_inject": "SplitError: ranks 0 and 1 differ .* in inject.*",
    "lone_gather": r"SplitError: rank 0 is in gather\(\), but rank 1 is in run\(\).*",
    "drawn_seed": "1",
    "exception": r"ZeroDivisionError: .* in external\(\) of root.b at time 3.5 . on rank 1 of 2",
    "odd_exception": "SplitError: Odd: 1 and 2\nin external.*",
    "after_a_failure": "SplitError: the run has failed with ZeroDivisionError.*",
    "a_lambda": "SplitError: the value <lambda>, from root.a.out to root.b.in, cannot be pickled.*",
    "a_model": "SplitError: .* it holds the model root.a, which stays on its own rank.*",
    "a_marker": r"\[True, True\]",
    "changed_on_the_way": f"SplitError: .*{CHANGED}.*",
    "changed_inside": f"SplitError: .*{CHANGED}.*",
    "changed_view": f"SplitError: .*{CHANGED}.*",
    "changed_by_two": f"SplitError: .*{CHANGED}.*",
    "changed_later": "4 . warning: .* was changed after it had arrived.*",
    "kept": r"\[1, 1\] . warning: .* is one of several that a model or a watch keeps.*",
    "handed_over": r"\[1, 1\]",
    "global_draws": "SplitError: on several ranks, a model draws from the global generator.*",
    "global_counter": f"SplitError: .* has changed __main__'s variable NUMBERS. {SHARED}.*",
    "global_log": r"\[None, None\] . warning: models have changed __main__'s variable LOG.*",
    "root_attribute": f"SplitError: .* has changed 'level' in root. {SHARED}.*",
    "shared_generator": f"SplitError: .* has changed 'generator' in root.b. {SHARED}.*",
    "shared_stock": f"SplitError: .* has changed 'stock' in root.b. {SHARED}.*",
    "one_ranks_log": r"\[None, None\] . warning: models have changed __main__'s variable LOG.*",
    "up_and_down": f"SplitError: .* has changed 'flags' in root.b. {SHARED}.*",
    "shared_tally": f"SplitError: .* has changed 'counts' in root.b. {SHARED}.*",
    "closure": f"SplitError: .* has changed closure's variable stock. {SHARED}.*",
    "imported_twice": f"SplitError: .* has changed maker's variable STOCK. {SHARED}.*",
    "held_statistic": f"SplitError: a model on rank 1 has changed .* {SHARED}.*",
    "a_constant": r"\[True, True\]",
    "changed_constant": "SplitError: __main__.NUT, .* has crossed ranks and has been changed.*",
    "changed_by_a_function": "SplitError: root.b runs on rank 1, so its 'capacity' cannot be .*",
    "reads_a_statistic": "SplitError: shop.second runs on rank 1, so its statistic's 'mean' .*",
    "gathers_statistics": "True",
    "end_run": r"SplitError: a model has called end_run\(\) at time 3.5.*",
    "root_changes": "SplitError: root: a split run does not offer add, remove, .*",
    "root_log": "SplitError: shop: a split run does not offer log= on the root.*",
    "reads_state": "SplitError: root.a runs on rank 0, so its 'got' cannot be read.*",
    "reads_constant": r"\[7, 7\]",
    "sets_state": "SplitError: root.b runs on rank 1, so its 'limit' cannot be set.*",
    "reads_a_block": "SplitError: shop.exit runs on rank 1, so its 'arrived' cannot be read.*",
    "reads_a_report": "SplitError: shop.second runs on rank 1.* Use gather.*",
    "gathers_a_model": "SplitError: what was read of root.a cannot be pickled.*",
    "skips_idle_time": "6",  # three values, each sent in one window and received in the next
    "parts_are_built_once": r"\[\['a'\], \['b'\]\]",
    "parts_share_a_generator": "SplitError: the function of a Part .* changed 'generator' .*",
    "blocks_and_processes": r"\[True, True\]",
}


@pytest.fixture(scope="module")
def outcomes(mpi):
    status, out, err = mpi.run(2, "checks.py")
    assert status == 0, err
    return json.loads(out)


@pytest.mark.parametrize("case", OUTCOMES)
def test_what_is_refused_warned_of_and_allowed(outcomes, case):
    first, second = outcomes[case]
    assert outcomes.keys() == OUTCOMES.keys()
    assert re.fullmatch(OUTCOMES[case], first, re.DOTALL)
    if not case.startswith(("odd_exception", "reads_a_", "changed_by_a_function")):
        assert second == first.partition(" | warning")[0]


@pytest.mark.parametrize("cases", [(0, 6), pytest.param((6, 300), marks=pytest.mark.slow)])
def test_random_models_give_the_sequential_result_on_1_2_and_3_ranks(mpi, cases):
    status, out, err = mpi.run(3, "random_models.py", *cases, seconds=40 * cases[1])
    assert status == 0, err
    assert int(out) > 100 * (cases[1] - cases[0])  # the values that crossed


@pytest.mark.parametrize(
    ("way", "message"),
    [
        ("raises", "ValueError: out of oranges\nin internal() of root.b at time 1000.0\non rank 1"),
        ("stuck", "ValueError: out of oranges"),
        ("building", "ValueError: out of oranges"),
        ("all", "ValueError: out of oranges"),
        ("leaves", "rank 0 is in run(), but rank 1 has ended"),
    ],
)
def test_a_failure_ends_all_ranks_with_one_message(mpi, way, message):
    status, _, err = mpi.run(2, "endings.py", way)
    assert status != 0
    assert err.count(message) == err.count("Traceback") == 1


def test_a_dead_rank_ends_the_others(mpi):
    status, out, err = mpi.run(2, "endings.py", "killed")
    assert status != 0
    assert "signal 9" in out + err


def test_ctrl_c_ends_all_ranks_with_one_message(mpi):
    job = mpi.start(2, "endings.py", "runs")
    assert job.stdout.readline().startswith("running")
    job.send_signal(signal.SIGINT)
    _, out, err = mpi.finish(job)
    assert err.count("KeyboardInterrupt") == err.count("Traceback") == 1
    assert "BAD TERMINATION" not in out


ROAD = """
from devs.blocks import Exponential, Network, Sink, Source, Station

def build():
    till = Station("till", Exponential(mean=0.5))
    road = Network("road", Source("door", every=Exponential(mean=1)), till)
    road.connect(till.out, road.add(Sink("exit")).inp, delay=2)
    road.connect(till.out, road.out_port("numbers"), lambda job: job.number)
    return road
"""


def test_the_command_prints_the_sequential_summary_once(mpi, tmp_path):
    (tmp_path / "road.py").write_text(ROAD)
    command = ["-m", "devs", "run", "road.py:build", "--until", "200", "--seed", "3", "--json"]
    plain = json.loads(mpi.run(1, *command, cwd=tmp_path)[1])
    split = json.loads(mpi.run(2, *command, "--split", cwd=tmp_path)[1])
    assert split.pop("split")["crossed"] == plain["figures"]["till.departed"] > 100
    assert split == plain | {"steps": None, "seconds": split["seconds"]}

    status, out, err = mpi.run(2, *command, "--split", "--trace", "-", cwd=tmp_path)
    assert (status, out) == (2, "")
    assert err == "Error: --trace cannot go with --split, which does not offer it\n"


def test_the_manuals_commands_run(mpi, tmp_path):
    page = DOCS / "guide" / "split.rst"
    (tmp_path / "towns.py").write_text(blocks(page, "python")[0].astext())
    for block in blocks(page, "console"):
        _, _, _, ranks, program, *arguments = block.astext().split()
        arguments = arguments if program == "python" else ["-m", program, *arguments]
        status, out, err = mpi.run(int(ranks), *arguments, cwd=tmp_path)
        assert (status, err) == (0, "")
        assert out.count("2 ranks; couplings cut: 2; lookahead: 0.5") == 1
