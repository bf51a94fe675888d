"""The summary that ``devs run`` prints: the values at ports, and totals for the run."""

from typing import Any

from devs import Port, Simulator
from devs.blocks import Network
from devs.blocks.network import Report
from devs.tracers import plain, show
from devs.tracers.showing import printable, show_time
from devs.tracers.taps import Tap


class PortSummary:
    """Counts the values through a port, in constant memory. With ``echo``, it prints each.

    Unless it ``listens`` at the port, it is given the values and their times.
    """

    def __init__(self, port: Port, echo: bool, listens: bool = True) -> None:
        self.port, self.path, self.echo = port, port.path, echo
        self.count = 0
        self.total: float | None = 0.0  # None once a value is no number
        self.last: Any = None
        if listens:
            self.tap = Tap(port, self.add)

    def add(self, value: object, time: float | None = None) -> None:
        self.count += 1
        self.last = last = plain(value)
        if self.total is not None:
            self.total = self.total + last if isinstance(last, int | float) else None
        if self.echo:
            time = self.port.owner.now if time is None else time
            print(f"{show_time(time):<11} {printable(self.path)}: {show(last)}")

    @property
    def mean(self) -> float | None:
        return self.total / self.count if self.count and self.total is not None else None

    def __str__(self) -> str:
        parts = [f"{printable(self.path)}: {counted(self.count, 'value')}"]
        if self.mean is not None:
            parts.append(f"mean {self.mean:.6g}")
        if self.count:
            parts.append(f"last {show(self.last)}")
        return ", ".join(parts)


def as_data(
    simulator: Any,
    ending: str,
    seconds: float,
    ports: list[PortSummary],
    report: Report | None = None,
) -> dict[str, Any]:
    """A split run has no count of steps, and brings its own ``report`` of a network."""
    figures = {}
    if report is not None:
        rows = zip(*list(report.columns().values())[:3], strict=True)
        figures = {f"{block}.{figure}": value for block, figure, value in rows}
    elif isinstance(simulator.model, Network):
        figures, report = simulator.model.figures(), simulator.model.report()
    return {
        "model": simulator.model.name,
        "seed": simulator.seed,
        "time": simulator.now,
        "next_time": simulator.next_time,
        "ending": ending,
        "steps": getattr(simulator, "steps", None),
        "transitions": simulator.transitions,
        "seconds": seconds,
        "ports": {
            each.path: {"count": each.count, "mean": each.mean, "last": each.last} for each in ports
        },
        "figures": figures,
        "notes": [] if report is None else report.notes,
    }


def as_text(simulator: Simulator, ending: str, seconds: float, ports: list[PortSummary]) -> str:
    work = f"{counted(simulator.transitions, 'transition')} in {counted(simulator.steps, 'step')}"
    title = f"{printable(simulator.model.name)}, seed {simulator.seed}: {work}, {seconds:.2f} s"
    lines = [title, ending, *map(str, ports)]
    if isinstance(simulator.model, Network) and simulator.model.figures():
        lines += ["", repr(simulator.model.report())]
    return "\n".join(lines)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
