"""Timedeltas in a workbook from pandas, which writes their days as numbers shown whole."""

import logging
import math
from datetime import timedelta

from devs.tables import Table, TableError
from devs.tables._cells import ShownWhole, as_text, cell_at
from devs.tables._numerals import MISSING

_DAY = 86_400e6  # in microseconds
_log = logging.getLogger("devs.blocks.events")


def possible_days(table: Table, column: int) -> list[float]:
    """The column's numbers, if it has the format of timedeltas throughout; else none."""
    days: list[float] = []
    for row in table.rows:
        if isinstance(cell := cell_at(row, column), ShownWhole) and abs(cell) < timedelta.max.days:
            days.append(cell)
        elif as_text(cell).casefold() not in MISSING:
            return []
    return days


def check_numbers(
    table: Table, column: int, if_days: str, if_not: str, is_span: bool = False
) -> None:
    """Refuse numbers that are all but surely timedeltas, and warn of those that may be.

    Such numbers have fractions that their format hides, and are whole microseconds. Fractions
    with endless decimals are that only by design. Whole days are suspect only if the column
    ``is_span`` by its name.
    """
    days = set(possible_days(table, column))
    if not days or not (is_span or any(day % 1 for day in days)):
        return
    if all(math.isclose(day * _DAY, round(day * _DAY), rel_tol=2e-15) for day in days):
        doubt = refusal(table, column, if_days, if_not)
        if any(round(day, 8) != day for day in days):
            raise doubt
        _log.warning("%s.", doubt)


def refusal(table: Table, column: int, if_days: str, if_not: str) -> TableError:
    return table.error(
        "these numbers may be lengths of time in days, as pandas writes a timedelta; if so, give "
        f"{if_days}, and if not, {if_not}",
        column=column,
    )
