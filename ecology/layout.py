"""How the commands print: tables, numbers and JSON."""

import json
import math
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.table import Column, Table


def print_rich(content: RenderableType) -> None:
    """Print on standard output. Text is only text: no markup, and no emoji codes."""
    Console(markup=False, emoji=False, highlight=False).print(content)


def print_json(content: object) -> None:
    """Print strict JSON: a number that is not finite becomes null."""
    print(json.dumps(_plain(content), indent=2), flush=True)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def plain_table(*columns: Column) -> Table:
    """A table with a rule under its header."""
    return Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)


def figure_column(title: str) -> Column:
    """A column of numbers. A narrow terminal folds a number rather than cutting digits off it."""
    return Column(title, justify="right", overflow="fold")


def significant(value: float, digits: int = 5) -> str:
    """A number to so many significant digits, but with all of its whole part; NaN is a dash."""
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:.{digits}g}"


def count(number: int, noun: str) -> str:
    """As in "1 run" and "2,000 runs"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
