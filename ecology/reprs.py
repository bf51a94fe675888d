"""Short reprs for results, whose arrays would fill many screens."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from ecology.scenario import BaseScenario

MAX_ITEMS = 12


def brief(result: Any) -> str:
    """The repr of a dataclass, with scalars shown and arrays and collections summarised."""
    shown = (f"{field.name}={_outline(getattr(result, field.name))}" for field in fields(result))
    return f"<{type(result).__name__} {', '.join(shown)}>"


def _outline(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if value is None or isinstance(value, int | str):
        return repr(value)
    if isinstance(value, BaseScenario):
        return f"<{value.name}, {value.model} model>"
    if isinstance(value, np.ndarray):
        return f"<array of {' x '.join(map(str, value.shape))}>"
    if isinstance(value, Mapping) and len(value) <= MAX_ITEMS:
        items = (
            f"{key}: {_outline(item)}" if isinstance(item, int | float | str) else str(key)
            for key, item in value.items()
        )
        return f"{{{', '.join(items)}}}"
    if isinstance(value, Mapping | list | tuple):
        noun = "item" if len(value) == 1 else "items"
        return f"<{len(value):,} {noun}>"
    return f"<{type(value).__name__}>"
