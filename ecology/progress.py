"""Progress over the runs of a study, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TimeElapsedColumn

SECONDS_BETWEEN_LINES = 3.0


@contextmanager
def run_progress(runs: int) -> Iterator[Callable[[], None]]:
    """Give a function to call after each run: a bar on a terminal, occasional lines in a log."""
    console = Console(stderr=True, highlight=False)
    bar = Progress(
        SpinnerColumn("line"),
        "Runs",
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("", total=runs)
    if console.is_interactive:
        with bar:
            yield lambda: bar.advance(task)
        return

    done, last_line = 0, monotonic()

    def log() -> None:
        nonlocal done, last_line
        done += 1
        if monotonic() - last_line >= SECONDS_BETWEEN_LINES:
            last_line = monotonic()
            console.print(f"{done} of {runs} runs done")

    yield log
