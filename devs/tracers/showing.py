"""Plain data as one line of text, or as strict JSON."""

import json
import math
from typing import Any


class Label(str):
    """Text that stands for a value, such as its repr. It is shown without quotes."""

    __slots__ = ()


class Fields(dict[str, Any]):
    """An object's fields. It is shown with the name of the object's class."""

    class_name = ""


def show(data: Any) -> str:
    """Write plain data as one line of text for people.

    Parameters
    ----------
    data : object
        What `~devs.tracers.plain` or `~devs.tracers.snapshot` gave.

    Returns
    -------
    str

    Examples
    --------
    >>> from devs.tracers import show
    >>> show({"third": 1 / 3, "line": ["Ann"]})
    "{'third': 0.3333333333, 'line': ['Ann']}"
    """
    if isinstance(data, Label):
        return printable(data)
    if isinstance(data, float):
        return _show_float(data)
    if isinstance(data, Fields):
        return f"{printable(data.class_name)}({show_fields(data)})"
    if isinstance(data, dict):
        return "{" + ", ".join(f"{show(key)}: {show(item)}" for key, item in data.items()) + "}"
    if isinstance(data, list):
        return f"[{', '.join(map(show, data))}]"
    if isinstance(data, tuple):
        return f"({', '.join(map(show, data))}{',' if len(data) == 1 else ''})"
    return repr(data)


def show_fields(fields: dict[str, Any]) -> str:
    return ", ".join(f"{printable(name)}={show(value)}" for name, value in fields.items())


def show_time(time: float) -> str:
    return _show_float(time).removesuffix(".0")


def show_next(time: float) -> str:
    return "passive" if time == math.inf else f"next event at {show_time(time)}"


def printable(text: str) -> str:
    """The text with escapes for line breaks and other non-printable characters."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def to_json(data: Any) -> str:
    """Write plain data as strict JSON, on one line.

    Parameters
    ----------
    data : object
        What `~devs.tracers.plain` or `~devs.tracers.snapshot` gave.

    Returns
    -------
    str
        Numbers that JSON lacks are the strings "Infinity", "-Infinity" and "NaN".

    Examples
    --------
    >>> from devs.tracers import to_json
    >>> to_json({"count": 3, "sigma": float("inf")})
    '{"count": 3, "sigma": "Infinity"}'
    """
    return json.dumps(_finite(data), ensure_ascii=False, allow_nan=False).translate(_BREAKS)


# JSON allows these in a string, but some readers end a line at them.
_BREAKS = {code: f"\\u{code:04x}" for code in (*range(0x7F, 0xA0), 0x2028, 0x2029)}


def _show_float(value: float) -> str:
    """Show ten digits, or all of them if rounding would make 0.1 + 0.2 look like 0.3."""
    rounded = float(f"{value:.10g}")
    return repr(float(value) if rounded == float(f"{value:.7g}") else rounded)


def _finite(data: Any) -> Any:
    if isinstance(data, float):
        return data if math.isfinite(data) else json.dumps(data)
    if isinstance(data, dict):
        return {key: _finite(item) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(item) for item in data]
    return data
