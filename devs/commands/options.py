"""What ``devs run`` and ``devs explain`` share: their options, and starting the model."""

import math
import sys
from ast import literal_eval
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from devs import INFINITY, InPort, Model, Simulator, Tracer
from devs.commands.loading import CommandError, load_factory
from devs.errors import add_note
from devs.structure import depth_first, ports, with_parts_built
from devs.tracers import Filter
from devs.tracers.showing import printable, show_time

STEPS = 100_000  # the limit of a run that is given no end


class FormalismName(StrEnum):
    parallel = "parallel"
    classic = "classic"


class EngineName(StrEnum):
    compiled = "compiled"
    reference = "reference"


def _time(value: float | None) -> float | None:
    if value is not None and not value >= 0:
        raise typer.BadParameter(f"a time must be 0 or more, not {value}")
    return value


def _resolution(value: float | None) -> float | None:
    if value is not None and not 1e-30 <= value <= 1e30:
        raise typer.BadParameter(f"it must be from 1e-30 to 1e30, not {value}")
    return value


def time_option(help: str) -> Any:
    return typer.Option(metavar="T", callback=_time, help=help)


Target = Annotated[
    str,
    typer.Argument(metavar="FILE.py:FACTORY", help="A function or class that builds the model."),
]
Until = Annotated[float | None, time_option("Run every event up to and including this time.")]
Steps = Annotated[
    int | None, typer.Option(metavar="N", min=0, help="Make this many steps at most.")
]
Formalism = Annotated[FormalismName | None, typer.Option(help="By default, parallel.")]
Engine = Annotated[EngineName | None, typer.Option(help="By default, compiled.")]
Resolution = Annotated[
    float | None,
    typer.Option(metavar="TICK", callback=_resolution, help="Count time in ticks, such as 1e-9."),
]
Resume = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Go on from a checkpoint. It runs code: trust it first."),
]
Paths = Annotated[
    list[str] | None,
    typer.Option(
        "--path",
        metavar="PATTERN",
        help="Show only this model and all inside it; * and ? are wildcards. May be repeated.",
    ),
]
Inputs = Annotated[
    list[str] | None,
    typer.Option(
        "--inject",
        metavar="PORT@T=VALUE",
        help="Deliver a Python literal, or else text, to an input port. May be repeated.",
    ),
]


@dataclass
class Setup:
    """How to make the simulator. A setting is None if the user did not give it."""

    target: str
    resume: Path | None
    seed: int | None
    formalism: FormalismName | None
    engine: EngineName | None
    resolution: float | None

    def prepare(self, default_seed: int, *, whole: bool = True) -> Model | Simulator:
        """Run the user's code: build the model, and if ``whole`` its parts; or load the run."""
        if self.resume is None:
            self.seed = default_seed if self.seed is None else self.seed
            root = load_factory(self.target)()
            return with_parts_built(root)[0] if whole else root
        for name in ("seed", "formalism", "engine", "resolution"):
            if getattr(self, name) is not None:
                raise CommandError(f"--{name} cannot go with --resume: the checkpoint holds it")
        load_factory(self.target)  # for the model's classes
        try:
            simulator = Simulator.load(self.resume)
        except FileNotFoundError:
            raise CommandError(f"{self.resume}: no such checkpoint") from None
        self.seed = simulator.seed
        return simulator

    def start(self, prepared: Model | Simulator, tracers: Iterable[Tracer] = ()) -> Simulator:
        if isinstance(prepared, Simulator):
            for tracer in tracers:
                prepared.add_tracer(tracer)
            return prepared
        return Simulator(
            prepared,
            seed=self.seed,
            formalism="classic" if self.formalism == "classic" else "parallel",
            engine="reference" if self.engine == "reference" else "compiled",
            resolution=self.resolution,
            tracers=tracers,
        )

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Add the seed as a note to exceptions, and turn a failed write into a ``CommandError``."""
        try:
            yield
        except (CommandError, BrokenPipeError):
            raise
        except Exception as error:
            # The kernel has put a note on any exception from the user's methods.
            if isinstance(error, OSError) and not hasattr(error, "__notes__"):
                raise write_error(error) from None
            add_note(error, f"with seed {self.seed}")
            raise


def write_error(error: OSError) -> CommandError:
    if isinstance(error, FileExistsError):
        return CommandError(f"{error.filename} exists; choose another name, or add --overwrite")
    return CommandError(f"cannot write {error.filename or 'the trace'}: {error.strerror or error}")


def find_port(root: Model, path: str) -> Any:
    """The port with this path, which may leave out the root's name."""
    every = {port.path: port for model in depth_first(root) for port in ports(model)}
    for full in (path, f"{root.name}.{path}"):
        if full in every:
            return every[full]
    near = get_close_matches(f"{root.name}.{path}", list(every)[:10_000], n=5, cutoff=0)
    raise CommandError(printable(f"there is no port {path}; nearest: {', '.join(near) or 'none'}"))


def parse_inputs(root: Model, texts: Iterable[str]) -> list[tuple[Any, object, float]]:
    """The arguments of ``Simulator.inject`` for each ``PORT@T=VALUE``."""
    inputs = []
    for text in texts:
        where, equals, written = text.partition("=")
        path, at, when = where.rpartition("@")
        try:
            time = float(when)
        except ValueError:
            time = math.nan
        if not (equals and at and 0 <= time < INFINITY):
            raise CommandError(f"--inject takes PORT@T=VALUE, such as jobs@1.5=7, not {text!r}")
        try:
            value = literal_eval(written)
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            value = written
        port = find_port(root, path)
        if not isinstance(port, InPort):
            raise CommandError(f"--inject needs an input port, and {path} is an output port")
        port._check(value)
        inputs.append((port, value, time))
    return inputs


def warn_of_unmatched(root: Model, patterns: Iterable[str]) -> None:
    for pattern in patterns:
        only = Filter(pattern)
        if not any(only.picks(model._names()) for model in depth_first(root)):
            some = ", ".join(model.path for model in depth_first(root)[:6])
            warning = f"Warning: --path {pattern} matches no model now; among the paths: {some}"
            typer.echo(printable(warning), err=True)


def ending(simulator: Simulator, until: float | None, steps: int | None) -> tuple[str, str]:
    """Why a run is over, as a word and as a sentence."""
    now = show_time(simulator.now)
    if simulator.ended:
        return "model", f"A model ended the run at time {now}."
    if simulator.next_time == INFINITY or (until is not None and simulator.next_time > until):
        return ending_in_time(simulator.now, simulator.next_time)
    rest = f"The next event is at {show_time(simulator.next_time)}"
    advice = "; give --until or --steps to go further" if until is None and steps is None else ""
    if advice and simulator.next_time == simulator.now:
        advice += f". If time never gets past {now}, some model keeps its sigma at 0"
    return "steps", f"Stopped at time {now}, at the limit of steps. {rest}{advice}."


def ending_in_time(now: float, next_time: float) -> tuple[str, str]:
    """As ``ending``, for a run that has made every step that was asked of it."""
    if next_time == INFINITY:
        return "passive", f"Ran to time {show_time(now)}; no event is left."
    return "until", f"Ran to time {show_time(now)}. The next event is at {show_time(next_time)}."


def is_terminal() -> bool:
    """Whether standard error is a terminal, and so can show a progress bar."""
    return sys.stderr.isatty()
