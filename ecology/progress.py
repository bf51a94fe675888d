"""Progress through the runs of a study, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TimeElapsedColumn

SECONDS_BETWEEN_LINES = 3.0


@contextmanager
def run_progress(runs: int, days: int) -> Iterator[Callable[[int, int], None]]:
    """Give a function of the run and the day: a bar on a terminal, occasional lines in a log."""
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
    task = bar.add_task("", total=runs * days)
    last_line = monotonic()

    def show(run: int, day: int) -> None:
        nonlocal last_line
        text = f"run {run} of {runs}, day {day} of {days}"
        if console.is_interactive:
            bar.update(task, completed=(run - 1) * days + day, description=text)
        elif monotonic() - last_line >= SECONDS_BETWEEN_LINES:
            last_line = monotonic()
            console.print(text)

    with bar if console.is_interactive else nullcontext():
        yield show
