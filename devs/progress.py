"""The progress bar of ``Simulator.run``."""

import math

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from devs._context import Context


def progress_bar(context: Context, until: float) -> Live:
    """A bar on standard error. Its own thread reads the clock, so steps cost no more."""
    start = context.now

    def draw() -> Table:
        total = until - start if start < until < math.inf else None
        line = Table.grid(padding=(0, 1))
        line.add_row(
            ProgressBar(total, context.now - start, width=30),
            f"time {context.now:g}, {context.transitions:,} transitions",
        )
        return line

    return Live(console=Console(stderr=True), get_renderable=draw, redirect_stdout=False)
