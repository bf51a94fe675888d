"""Progress through the runs of a study, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TimeElapsedColumn

SECONDS_BETWEEN_LINES = 3.0


@contextmanager
def run_progress(runs: int, days: int = 0) -> Iterator[Callable[..., None]]:
    """Give a function of the run and the day: a bar on a terminal, occasional lines in a log.

    Without a day, the run is finished.
    """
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
    task = bar.add_task("", total=runs)
    last_line, last_text = monotonic(), ""

    def show(run: int, day: int = days) -> None:
        nonlocal last_line, last_text
        text = f"run {run} of {runs}" + (f", day {day} of {days}" if days else "")
        if console.is_interactive:
            bar.update(task, completed=run - 1 + day / days if days else run, description=text)
        elif monotonic() - last_line >= SECONDS_BETWEEN_LINES and text != last_text:
            last_line, last_text = monotonic(), text
            console.print(text)

    with bar if console.is_interactive else nullcontext():
        yield show
