"""Scenarios as TOML: parsing, KEY=VALUE settings, the wording of errors, and writing."""

import difflib
import re
import textwrap
import tomllib
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, get_args, get_origin

import tomlkit
from pydantic import ValidationError

from ecology.errors import EcologyError
from ecology.schema import Section, is_plain, shown

MAX_DEPTH = 16

Table = dict[str, Any]
S = TypeVar("S", bound=Section)

_TOO_DEEP = f"is nested too deeply: the limit is {MAX_DEPTH} levels"
# The parser's cost grows with the square of a dotted key's length, so these are refused first.
_OVERLONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){100}""")


def parse(text: str) -> Table:
    """The tables of a TOML text, with their keys in lower case."""
    if _OVERLONG_KEY.search(text):
        raise EcologyError(_TOO_DEEP)
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise EcologyError(_syntax_message(text, error)) from None
    except RecursionError:
        raise EcologyError(_TOO_DEEP) from None
    except ValueError:
        raise EcologyError("has a number with too many digits") from None
    folded: Table = _lowercase_keys(table, ())
    return folded


def _syntax_message(text: str, error: tomllib.TOMLDecodeError) -> str:
    message = f"is not valid TOML: {str(error)[:200]}"
    place = re.search(r"at line (\d+), column \d+\)$", str(error))
    line = text.rstrip("\n").split("\n")[int(place[1]) - 1 if place else -1 :][:1]
    if not line:
        return message
    message += f": {shown(line[0].strip())}"
    if "\xa0" in line[0]:
        return message + "; replace the no-break space with an ordinary one"
    value = line[0].partition("=")[2].partition("#")[0].strip()
    if re.fullmatch(r"-?\d*[,.][\d,.]*", value):
        return message + "; write numbers like 0.5 or 1000, without commas"
    if re.match(r"[^\W\d]|[\u2018-\u201e]", value):
        return message + '; text needs straight quotes, like "this"'
    return message


def _lowercase_keys(value: Any, path: tuple[str, ...]) -> Any:
    if len(path) > MAX_DEPTH:
        raise EcologyError(_TOO_DEEP)
    if isinstance(value, list):
        return [_lowercase_keys(item, (*path, "")) for item in value]
    if not isinstance(value, dict):
        return value
    folded = {}
    for written, item in value.items():
        key = written.strip().lower()
        if key in folded:
            raise EcologyError(f"gives {_dotted((*path, key))} twice; case does not matter in keys")
        folded[key] = _lowercase_keys(item, (*path, key))
    return folded


def apply_setting(model: type[Section], table: Table, setting: str) -> None:
    """Put "KEY=VALUE" into `table`. The value is TOML, but text needs no quotes."""
    key, equals, written = setting.partition("=")
    path = [part.strip().lower() for part in key.split(".")]
    if not equals or not all(path) or len(path) > MAX_DEPTH:
        raise EcologyError(f"a setting must be KEY=VALUE, like days=100, not {shown(setting)}")
    value: Any = written.strip()
    try:
        parsed = parse(f"value = {value}")
    except EcologyError:
        parsed = {}  # unquoted text: the key's validator accepts or rejects it
    if len(parsed) == 1 and (_type_at(model, path) is not str or value[0] in "\"'"):
        value = parsed["value"]
    for part in reversed(path):
        value = {part: value}
    _merge(table, value)


def _merge(table: Table, changes: Table) -> None:
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(table.get(key), dict):
            _merge(table[key], value)
        else:
            table[key] = value


def validate(model: type[S], table: Table) -> S:
    """Build `model`, or raise one message that names the key at fault and what is allowed."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        faults = error.errors()
    # Report the likeliest root cause: a wrong format first, then an unknown key, since a
    # misspelt key also shows up as a missing one.
    fault = min(faults, key=lambda f: (f["loc"] != ("format",), f["type"] != "extra_forbidden"))
    path = [str(part) for part in fault["loc"]]
    if fault["type"] == "extra_forbidden":
        message = _unknown_key(model, path)
    elif fault["type"] == "missing":
        field = _type_at(model, path[:-1]).model_fields[path[-1]]
        message = f"{_dotted(path)} is missing: {field.description}"
        if get_origin(_type_at(model, path[:1])) is dict:  # perhaps a misspelt label made it
            message += f". The labels in {path[0]} are {shown(list(table[path[0]]))}"
    elif fault["type"] != "value_error":
        header = _dotted(path) + ("" if _is_section(_type_at(model, path)) else ".LABEL")
        message = f"{_dotted(path)} must be a table, [{header}], not {shown(fault['input'])}"
    elif _is_section(_type_at(model, path)):
        message = str(fault["ctx"]["error"])  # a cross-key validator names the keys itself
    else:
        message = f"{_dotted(path)} {fault['ctx']['error']}"
    raise EcologyError(message)


def _unknown_key(model: type[Section], path: list[str]) -> str:
    *parent, key = path
    allowed = list(_type_at(model, parent).model_fields)
    elsewhere = [_dotted(other) for other in _paths(model) if other[-1] == key]
    close = [_dotted([*parent, name]) for name in difflib.get_close_matches(key[:100], allowed, 1)]
    guesses = elsewhere or close
    hint = f" Did you mean {' or '.join(guesses)}?" if guesses else ""
    if key in model.model_fields and not _is_section(_type_at(model, [key])):
        hint += " It belongs above the first table."
    where = f"in [{_dotted(parent)}]" if parent else "at the top level"
    return f"unknown key {_dotted(path)}.{hint} Allowed {where}: {', '.join(allowed)}"


def _is_section(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, Section)


def _type_at(model: type[Section], path: Sequence[str]) -> Any:
    """The declared type of a key, or None if there is no such key."""
    kind: Any = model
    for part in path:
        if get_origin(kind) is dict:
            kind = get_args(kind)[1]
        elif _is_section(kind) and part in kind.model_fields:
            kind = kind.model_fields[part].annotation
        else:
            return None
    return kind


def _paths(model: Any) -> Iterator[tuple[str, ...]]:
    for name, field in model.model_fields.items():
        yield (name,)
        if _is_section(field.annotation):
            yield from ((name, *path) for path in _paths(field.annotation))


def _dotted(path: Sequence[str]) -> str:
    return ".".join(part if is_plain(part) and 0 < len(part) < 60 else shown(part) for part in path)


def write(section: Section, *, every_key: bool = True) -> str:
    """TOML with every key of `section`, each with its description as a comment.

    Without `every_key`, a key that ``model_dump`` leaves out is left out here too.
    """
    return "\n".join(_lines(section, (), every_key)) + "\n"


def _lines(section: Section, path: tuple[str, ...], every_key: bool) -> Iterator[str]:
    written = type(section).model_fields if every_key else section.model_dump()
    tables: list[tuple[tuple[str, ...], Section | None]] = []
    for name, field in type(section).model_fields.items():
        if name not in written:
            continue
        value = getattr(section, name)
        comment = f"  # {field.description}" if field.description else ""
        if isinstance(value, Section):
            tables.append(((*path, name), value))
        elif isinstance(value, dict):
            labelled = [((*path, name, label), item) for label, item in value.items()]
            tables.extend(labelled or [((*path, name), None)])
        elif value is None:  # TOML has no null: write the key commented out
            example = field.examples[0] if field.examples else ""
            yield f"# {name} = {_toml(example)}{comment}"
        else:
            yield f"{name} = {_toml(value)}{comment}"
    tables.sort(key=lambda entry: entry[0] == ("run",))  # inherited, but it reads best last
    for header, table in tables:
        yield f"\n[{'.'.join(tomlkit.key(part).as_string() for part in header)}]"
        if table is not None:
            yield from _lines(table, header, every_key)


def _toml(value: Any) -> str:
    if not isinstance(value, tuple):
        return str(tomlkit.item(value).as_string())
    if not any(isinstance(item, tuple) for item in value):
        return f"[{', '.join(map(_toml, value))}]"
    items = ", ".join(str(list(position)) for position in value)
    if len(items) <= 60:
        return f"[{items}]"
    rows = textwrap.wrap(items.replace(", ", ",").replace("],", "], "), 92)
    return "[\n" + "".join(f"    {row}\n" for row in rows) + "]"
