"""The progress bar of ``Simulator.run``."""

import math
import sys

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

    # Rich's own way with notebooks needs ipywidgets; a line that is rewritten does not.
    console = Console(
        stderr=True, force_jupyter=False, force_terminal="ipykernel" in sys.modules or None
    )
    return Live(console=console, get_renderable=draw, redirect_stdout=False)
