"""Progress on standard error: a bar on a terminal, occasional lines in a log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TimeElapsedColumn

SECONDS_BETWEEN_LINES = 3.0


@contextmanager
def run_progress(runs: int, days: int = 0) -> Iterator[Callable[..., None]]:
    """Give a function of the run and the day. Without a day, the run is finished."""
    with _progress(runs, "") as update:

        def show(run: int, day: int = days) -> None:
            if days:
                update(run - 1 + day / days, f"run {run} of {runs}, day {day} of {days}")
            else:
                update(run, f"run {run} of {runs}")

        yield show


@contextmanager
def claim_progress(system: str) -> Iterator[Callable[[int], None]]:
    """Give a function of the number of claims checked. How many there will be is not known."""
    with _progress(None, system) as update:
        yield lambda claims: update(claims, f"{system}: claim {claims} is checked")


@contextmanager
def task_progress() -> Iterator[Callable[[str, int], None]]:
    """Give a function of what is being done, and the runs made so far, of an unknown number."""
    with _progress(None, "") as update:
        yield lambda task, runs: update(runs, f"{task}: {runs:,} runs")


@contextmanager
def _progress(total: int | None, start: str) -> Iterator[Callable[[float, str], None]]:
    console = Console(stderr=True, highlight=False)
    bar = Progress(
        SpinnerColumn("line"),
        BarColumn(),
        TimeElapsedColumn(),
        "{task.description}",
        console=console,
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task(start, total=total)
    last_line, last_text = monotonic(), start
    interactive = console.is_interactive

    def update(completed: float, text: str) -> None:
        nonlocal last_line, last_text
        if interactive:
            bar.update(task, completed=completed, description=text)
        elif monotonic() - last_line >= SECONDS_BETWEEN_LINES and text != last_text:
            last_line, last_text = monotonic(), text
            console.print(text)

    with bar if interactive else nullcontext():
        yield update
