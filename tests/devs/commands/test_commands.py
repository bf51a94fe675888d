"""``devs run`` and ``devs explain``, called in this process."""

import errno
import json
import re
import shlex
import sys
import textwrap
from pathlib import Path

import pytest

from devs import Simulator
from devs.cli import main
from devs.experiment import replicate

MODEL = """
import signal
from devs import Atomic, Coupled

class Die(Atomic):
    def __init__(self, name="die"):
        super().__init__(name)
        self.out, self.inp = self.out_port("out"), self.in_port("in")
        self.sigma, self.throws = 0.1, 0
    def output(self): self.out.send(self.rng.random())
    def internal(self): self.throws += 1

def build():
    top = Coupled("top")
    top.connect(top.add(Die("a")).out, top.out_port("out"))
    top.connect(top.in_port("in"), top.add(Die("b")).inp)
    return top

class Ender(Die):
    def internal(self): self.end_run()
class Failing(Die):
    def internal(self): open("missing")
class Stopped(Die):
    def internal(self): signal.raise_signal(signal.SIGINT)
class Unsaved(Die):
    def initialize(self): self.numbers = (n for n in "12")
    def internal(self): raise AssertionError("the run should not have started")
class Early(Die):
    def internal(self): self.out.send(1)
class Stuck(Die):
    def internal(self): self.sigma = 0
class Misspelt(Die):
    def exernal(self, elapsed): pass
def queue():
    from devs.blocks import Network, Sink, Source, Station
    return Network("shop", Source("door", 2), Station("till", 1), Sink("exit"))
def bank(service=None, **options):
    from devs.blocks import Exponential, Network, Sink, Source, Station
    door = Source("door", Exponential(mean=1), **options)
    return Network("bank", door, Station("till", service or Exponential(mean=0.9)), Sink("exit"))
def short_day(): return bank(limit=5)
def faulty(): return bank(lambda: -1)
class Quiet(Atomic):
    def __init__(self): super().__init__("quiet")
"""


@pytest.fixture
def devs(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder with dice.py, and gives all that it printed."""
    (tmp_path / "dice.py").write_text(MODEL)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())

    def call(line, status=0):
        monkeypatch.setattr(sys, "argv", ["devs", *shlex.split(line)])
        try:
            with pytest.raises(SystemExit) as ended:
                main()
        finally:
            for name in ("dice", "shop", "bank"):
                sys.modules.pop(name, None)
        printed = "".join(capsys.readouterr())
        assert ended.value.code == status, printed
        return printed

    return call


def summary(devs, options):
    data = json.loads(devs(f"run dice.py:build --json {options}").splitlines()[0])
    del data["seconds"]
    return data


def test_the_seed_shown_repeats_the_run_on_either_engine(devs):
    first = summary(devs, "--until 1.05")
    assert first == summary(devs, f"--until 1.05 --seed {first['seed']} --engine reference")
    assert first != summary(devs, f"--until 1.05 --seed {first['seed'] + 1}")
    assert (first["transitions"], first["ports"]["top.out"]["count"]) == (20, 10)


def test_formalism_and_resolution(devs):
    assert summary(devs, "--until 0.3")["steps"] == 2
    assert summary(devs, "--until 0.3 --resolution 1e-9")["steps"] == 3
    assert summary(devs, "--until 0.3 --formalism classic")["steps"] == 4


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("run dice.py:Die", "in 100,000 steps"),
        ("run dice.py:Die", "give --until or --steps to go further"),
        ("run dice.py:Die --steps 1", "1 transition in 1 step"),
        ("run dice.py:Die --until 0.15", "Ran to time 0.15. The next event is at 0.2."),
        ("run dice.py:Die --until 1 --progress", "time 1, 10 transitions"),
        ("run dice.py:Quiet", "no event is left"),
        ("run dice.py:Ender --until 5", "A model ended the run at time 0.1"),
        ("run dice.py:build --steps 1 --trace - --path c", "--path c matches no model"),
        ("explain dice.py:build", "Step 20, at time 2.0000000000000004\n"),
        ("explain dice.py:Ender --since 5", "A model ended the run at time 0.1"),
        ("explain dice.py:build --inject in@0=hi", "injected 'hi': top.in -> top.b.in"),
    ],
)
def test_what_is_told(devs, line, told):
    assert told in devs(line)


def test_watch(devs):
    lines = devs("run dice.py:build --steps 1 --watch top.b.in --inject in@0=1 --inject in@0=4")
    assert lines.splitlines()[:2] == ["0           top.b.in: 1", "0           top.b.in: 4"]
    assert "top.b.in: 2 values, mean 2.5, last 4" in lines


def test_traces_go_by_suffix_and_share_the_filter(devs):
    files = "--trace t.CSV --trace t.jsonl --trace new/t.vcd --trace t.txt --trace -"
    only = "--path b --kind internal,external --since 0.2 --trace-until 0.2 --no-states"
    printed = devs(f"run dice.py:build --until 1 {files} {only}")
    line = "0.2         internal  top.b: next event at 0.30000000000000004\n"
    assert Path("t.txt").read_text() == line == printed.splitlines(keepends=True)[0]
    assert Path("t.CSV").read_text().splitlines()[1].startswith("2,0.2,internal,top.b,")
    assert json.loads(Path("t.jsonl").read_text().splitlines()[1])["model"] == "top.b"
    assert "sinternal" in Path("new/t.vcd").read_text()


def test_explain_since(devs):
    for options in ("", "--resolution 1e-9"):
        told = devs(f"explain dice.py:build --since 0.2 --steps 1 --path b {options}")
        assert told.startswith("At time 0.1\n  top.b: throws=1")
        assert "Step 2, at time 0.2" in told
        assert "top.a" not in told


def test_a_resumed_run_is_the_whole_run(devs):
    summary(devs, "--until 1 --seed 5 --save c")
    summary(devs, "--until 2 --resume c --save c")
    resumed, whole = summary(devs, "--until 3 --resume c"), summary(devs, "--until 3 --seed 5")
    assert resumed.pop("ports")["top.out"]["last"] == whole.pop("ports")["top.out"]["last"]
    assert resumed == whole
    assert "Step 20," in devs("explain dice.py:build --resume c --steps 1")
    assert "c exists" in devs("run dice.py:build --save c", status=2)


def test_ctrl_c_sums_up_and_saves(devs):
    assert "Interrupted at time 0.1" in devs("run dice.py:Stopped --save c", status=130)
    assert "Interrupted at time 0.2" in devs("run dice.py:Stopped --resume c", status=130)


def test_a_models_own_error_keeps_its_traceback_and_gains_the_seed(devs):
    with pytest.raises(FileNotFoundError) as caught:
        devs("run dice.py:Failing --seed 7 --trace t.txt")
    assert caught.value.__notes__[-1] == "with seed 7"
    assert "out sent" in Path("t.txt").read_text()
    assert not any("simulator" in str(entry.path) for entry in caught.traceback)
    assert caught.traceback[-1].name == "internal"


def test_a_broken_rule_shows_the_users_line(devs):
    printed = devs("run dice.py:Early", status=2)
    assert re.search(r"dice.py, line \d+: def internal\(self\): self.out.send\(1\)", printed)


@pytest.mark.parametrize("command", ["run", "explain"])
def test_the_limit_of_steps_does_not_hide_an_endless_loop(devs, command):
    assert "never gets past 0.1, some model keeps its sigma at 0" in devs(
        f"{command} dice.py:Stuck"
    )


@pytest.mark.filterwarnings("default")
def test_a_warning_is_one_line(devs):
    printed = devs("run dice.py:Misspelt --steps 1")
    assert "Warning: Misspelt has exernal()" in printed
    assert ".py" not in printed


def test_a_network_adds_its_report(devs):
    assert re.search(r"till +utilisation +0.49\b", devs("run dice.py:queue --until 100"))
    data = json.loads(devs("run dice.py:queue --until 100 --json"))
    assert data["figures"]["exit.arrived"] == 49


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run dice.py:build --trace old.csv", "old.csv exists; choose another name, or add"),
        ("run dice.py:build --trace t.csv --trace old.csv", "old.csv exists"),
        ("run dice.py:build --trace old.csv/t.csv", "cannot write old.csv/t.csv"),
        ("run dice.py:build --trace t.csv --trace ./t.csv", "named twice"),
        ("run dice.py:build --trace dice.py --overwrite", "end the name in .txt"),
        ("run dice.py:build --trace t.csv --kind all", "no kind of event is named 'all'"),
        ("run dice.py:build --trace t.csv --watch a.outt", "nearest: top.a.out"),
        ("run dice.py:build --trace t.csv --inject a.out@1=2", "needs an input port"),
        ("run dice.py:build --trace t.csv --inject in=2", "--inject takes PORT@T=VALUE"),
        ("run dice.py:build --trace old.csv --overwrite --resume old.csv", "named twice"),
        ("run dice.py:nothing --trace old.csv --overwrite", "has no 'nothing'"),
        ("run dice.py:build --path a", "add --trace"),
        ("run dice.py:build --json --trace -", "--json cannot go with"),
        ("run dice.py:build --until nan", "a time must be 0 or more"),
        ("run dice.py:build --resolution 0", "from 1e-30"),
        ("run dice.py:build --save old.csv --overwrite", "is no checkpoint"),
        ("run dice.py:build --save old.csv/c", "cannot write"),
        ("run dice.py:Unsaved --save c", "numbers"),
        ("run dice.py:build --resume absent", "absent: no such checkpoint"),
        ("run dice.py:build --resume old.csv", "old.csv"),
        ("run dice.py:build --resume c --seed 1", "--seed cannot go with --resume"),
        ("explain dice.py:build --since 2 --until 1", "no later than --until"),
    ],
)
def test_bad_input_gets_a_message_and_changes_no_file(devs, line, message):
    Path("old.csv").write_text("mine")
    assert message in devs(line, status=2)
    assert {path.name for path in Path().iterdir()} - {"__pycache__"} == {"dice.py", "old.csv"}
    assert Path("old.csv").read_text() == "mine"


def test_the_manual_shows_what_the_commands_print(devs):
    def blocks(language):
        found = re.findall(rf"code-block:: {language}\n\n((?:   .*\n|\n)+)", page)
        return [textwrap.dedent(block) for block in found]

    def timeless(text):
        return re.sub(r"[\d.]+ s\n", "", text).strip()

    page = (Path(__file__).parents[3] / "docs/guide/devs-command.rst").read_text("utf-8")
    for name, code in zip(("shop.py", "bank.py"), blocks("python"), strict=True):
        Path(name).write_text(code)
    commands = "".join(blocks("console")).split("$ devs ")[1:]
    assert len(commands) >= 5
    for command in commands:
        line, _, shown = command.partition("\n")
        printed = devs(line)
        assert not shown.strip() or timeless(printed) == timeless(shown)


@pytest.mark.parametrize(
    ("option", "method", "named"),
    [
        ("--replay run.html", "devs.pictures.ReplayTracer.save", "run.html"),
        ("--trace -", "devs.tracers.TextTracer.close", "the trace"),
    ],
)
def test_a_whole_run_is_kept_though_its_trace_fails(devs, monkeypatch, option, method, named):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(method, full)
    printed = devs(f"run dice.py:build --steps 3 {option} --save end", status=2)
    assert "top.out: 3 values" in printed
    assert printed.endswith(f"Error: cannot write {named}: No space left on device\n")
    assert "top.out: 1 value" in devs("run dice.py:build --steps 1 --resume end")


def test_runs_give_what_replicate_gives(devs):
    def run(seed):
        Simulator(model := scope["bank"](), seed=seed, resolution=0.01).run(30)
        return model.figures()

    exec(MODEL, scope := {})
    expected = replicate(run, runs=3, seed=1, jobs=1)
    line = "run dice.py:bank --runs 3 --until 30 --seed 1 --resolution 0.01 --jobs 1"
    data = json.loads(devs(f"{line} --json"))
    assert data["figures"] == {name: expected.mean(name) for name in expected.values}
    for name, (low, high) in data["intervals"].items():
        most = 1 if name == "till.utilisation" else float("inf")
        theirs = expected.interval(name)
        assert (low, high) == (max(theirs.low, 0), min(theirs.high, most))
    printed = devs(line)
    assert "bank, seed 1: means of 3 runs with 95% intervals" in printed
    assert re.search(rf"till +wait +{expected.mean('till.wait'):.4g} ", printed)


def test_runs_may_end_by_themselves_and_take_inputs(devs):
    data = json.loads(devs("run dice.py:short_day --runs 2 --inject till.inp@1=7 --json"))
    assert data["intervals"]["exit.arrived"] == [6, 6]
    assert "nothing to go by" in devs("run dice.py:queue --runs 2 --until 1")


def test_runs_bound_the_figures_of_classes_and_refuse_a_shared_log(devs):
    Path("rare.py").write_text(
        "from devs.blocks import *\n"
        "def build(log=False):\n"
        "    door = Source('door', 1, attributes={'kind': Choice(range(20))})\n"
        "    return Network('net', door, Sink('exit'), classes={'kind': range(20)}, log=log)\n"
        "def logged(): return build('visits.csv')\n"
    )
    data = json.loads(devs("run rare.py:build --runs 3 --until 20 --seed 1 --jobs 1 --json"))
    assert min(data["intervals"][f"exit[{kind}].arrived"][0] for kind in range(20)) == 0
    assert "several runs cannot share" in devs("run rare.py:logged --runs 3 --until 20", 2)
    assert not Path("visits.csv").exists()


def test_a_failed_run_tells_the_seed_that_repeats_it(devs):
    printed = devs("run dice.py:faulty --runs 2 --until 50", 2)
    seed = re.search(r"give (--seed \d+)", printed)[1]
    assert printed.splitlines()[0] in devs(f"run dice.py:faulty --until 50 {seed}", 2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("build --runs 2", "needs a Network"),
        ("queue --runs 2", "give --until"),
        ("queue --runs 1", "--runs"),
        ("queue --jobs 2", "--jobs shares out"),
        ("queue --runs 2 --inject nowhere@1=1", "there is no port"),
        ("queue --runs 2 --save x", "--save is for a single run"),
        ("queue --runs 2 --since 0", "--since is for a single run"),
        ("queue --runs 2 --no-states", "--no-states is for a single run"),
    ],
)
def test_runs_refuse(devs, line, message):
    assert message in devs(f"run dice.py:{line}", 2)


@pytest.mark.parametrize(("processes", "is_hinted"), [("1", False), ("2", True)])
def test_a_run_under_mpiexec_that_is_not_split(devs, monkeypatch, processes, is_hinted):
    monkeypatch.setenv("PMI_SIZE", processes)
    assert ("add --split" in devs("run dice.py:build --until 1")) == is_hinted
