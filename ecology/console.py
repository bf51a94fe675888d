"""How the commands print: tables, numbers, JSON and progress."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.table import Column, Table
from rich.text import Text

from devs.progress import Progress, Status


def print_rich(content: RenderableType) -> None:
    """Print on standard output, without interpreting markup or emoji codes."""
    Console(markup=False, emoji=False, highlight=False).print(content)


def print_json(content: object) -> None:
    """Print strict JSON: a number that is not finite becomes null."""
    print(json.dumps(_json_value(content), indent=2), flush=True)


def _json_value(value: Any) -> Any:
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def plain_table(*columns: Column) -> Table:
    """A table with a rule under its header."""
    return Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)


def figure_column(title: str) -> Column:
    """A column of numbers. A narrow terminal folds a number rather than cutting digits off it."""
    return Column(title, justify="right", overflow="fold")


def scenario_rows_table(figures: Iterable[str], rows: Iterable[Sequence[str]]) -> Table:
    """A table of scenarios. Each row is a name, a value for each figure, and a description."""
    table = plain_table(
        Column("scenario", no_wrap=True), *map(figure_column, figures), Column("about")
    )
    for row in rows:
        table.add_row(*map(Text, row))
    return table


def significant(value: float, digits: int = 5) -> str:
    """Format to ``digits`` significant digits, keeping the whole integer part. NaN is a dash."""
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:.{digits}g}"


def count(number: int, noun: str) -> str:
    """As in "1 run" and "2,000 runs"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@contextmanager
def run_progress(runs: int, days: int = 0) -> Iterator[Callable[..., None]]:
    """Show progress. Yields a callback ``show(run, day)``; omit ``day`` for a finished run."""
    with _progress(Status("", 0, runs)) as update:

        def show(run: int, day: int = days) -> None:
            if days:
                text = f"run {run} of {runs}, day {day} of {days}"
                update(Status(text, run - 1 + day / days, runs))
            else:
                update(Status(f"run {run} of {runs}", run, runs))

        yield show


@contextmanager
def claim_progress(system: str) -> Iterator[Callable[[int], None]]:
    """Show progress with no known total. Yields a callback for the number of claims checked."""
    with _progress(Status(system)) as update:
        yield lambda claims: update(Status(f"{system}: claim {claims} is checked"))


@contextmanager
def task_progress() -> Iterator[Callable[[str, int], None]]:
    """Show progress with no known total. Yields a callback for the task and its runs so far."""
    with _progress(Status("")) as update:
        yield lambda task, runs: update(Status(f"{task}: {runs:,} runs"))


@contextmanager
def _progress(status: Status) -> Iterator[Callable[[Status], None]]:
    def update(latest: Status) -> None:
        nonlocal status
        status = latest
        bar.refresh()

    with Progress(lambda: status, transient=True) as bar:
        yield update
