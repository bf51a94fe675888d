"""What a store records of its experiment, and whether another experiment matches that."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any, Literal

from devs._aliases import is_ours
from devs.experiment.plan import Plan
from devs.model._graph import walk
from devs.storage import _files, _first_fingerprint, _inputs
from devs.storage._first_fingerprint import Unrepeatable, _digest
from devs.storage._origin import is_users_function
from devs.storage._overwritten import overwritten
from devs.storage._sources import Sources
from devs.storage._survey import Place, Survey
from devs.storage.fingerprint import _VERSION, _Description

Accepted = bool | Literal["code"]
VERSIONS = "versions"
FIXED = ("kind of result", "seed", "grid")
_FINGERPRINTS = "fingerprint version"  # The first release's stores lack this row.
_FILE = "content of the file "
_OUTPUT = "written by runs"
_SPLINE = (
    "cannot be checked: the {} holds a SciPy spline, which the first release recorded together "
    "with uninitialised memory"
)


class Claim:
    """The rows of the settings table for an experiment. ``settings`` may stand for its function."""

    def __init__(self, plan: Plan, settings: object, modules: Iterable[str], store: Path) -> None:
        self._plan, self._settings = plan, settings
        name, subject = ("run function", plan.run) if settings is None else ("settings", settings)
        survey = Survey(subject, *plan._inputs()[1:])
        description = _Description(survey, _set_by(subject))
        self.rows = {
            "kind of result": "objects" if plan.convert is None else "numbers",
            "seed": str(plan.seed),
            **description.of({"grid": list(plan.points), name: subject}),
            _FINGERPRINTS: _VERSION,
        }
        sources = Sources(modules, survey.uses.strings)
        self.rows |= {f"code of the module {name}": text for name, text in sources.digests.items()}
        survey.uses.add(sources.uses)
        survey.paths |= sources.folders
        survey.scripts |= sources.scripts
        self._doubts = description.doubts
        self._label = description.text
        for variable, value in _inputs.environment(survey).items():
            self.rows[f"environment variable {variable}"] = _digest(value)  # It may be a secret.
        own = {f"{store.resolve()}{ending}" for ending in ("", "-wal", "-journal", "-shm")}
        paths = [path for path in survey.named_files() if str(Path(path).resolve()) not in own]
        may_write = _inputs.may_write(survey)
        self._minds_new_files = _inputs.may_search(survey) and not may_write
        self._stamps = {path: _files.stamp(path) for path in paths if may_write}
        self.rows |= {_FILE + path: text for path, text in _inputs.file_digests(paths).items()}

    def objection(self, found: Mapping[str, str], accept_changes: Accepted) -> str | None:
        """Why the runs of a store with these rows may not be this experiment's."""
        is_first = _FINGERPRINTS not in found
        wanted = self._first_rows() if is_first else self.rows
        names = self._fixed(found) if accept_changes else self._compared(found, wanted)
        if accept_changes == "code":
            names.append("settings")
        for name in sorted(names, key=lambda name: isinstance(wanted.get(name), Unrepeatable)):
            if found.get(name) != wanted.get(name):
                if name in found and isinstance(wanted.get(name), Unrepeatable):
                    return _advised(_SPLINE.format(name), is_fixed=name in FIXED)
                was, now = (side.get(name, "absent") for side in (found, wanted))
                is_shown = len(was + now) < 200 and "sha256:" not in was + now
                is_shown &= not name.startswith("code of")
                change = f"was {was}, and is now {now}" if is_shown else "has changed"
                objection = f"was made with other settings: the {name} {change}"
                return _advised(objection, is_fixed=name in self._fixed(found))
        for name, kind in () if accept_changes else self._doubts.items():
            doubt = f"may have other settings: the {name} holds a {kind}, which cannot be compared"
            return _advised(doubt, is_fixed=False)
        return None

    def succeed(self, found: Mapping[str, str]) -> None:
        """Take over what a store has learnt about the files."""
        for name, value in found.items():
            if value == _OUTPUT and name.startswith(_FILE):
                self.rows[name] = value
        if _FINGERPRINTS in found and self.objection(found, accept_changes=False) is None:
            for name in self.rows.keys() - found.keys():
                del self.rows[name]  # It is a file that the stored runs did without.

    def new_outputs(self) -> Iterator[tuple[str, str]]:
        """Rows for the files that have changed while runs that can write were made."""
        for path, stamp in list(self._stamps.items()):
            if _files.stamp(path) != stamp:
                del self._stamps[path]
                yield _FILE + path, _OUTPUT

    def _fixed(self, found: Mapping[str, str]) -> list[str]:
        """The rows that nothing excuses. What a grid's closures were made with is part of it."""
        enclosed = [
            f"value of {name} in {self._label(part)}"
            for part, _ in walk(self._plan._inputs()[1:] if _FINGERPRINTS in found else ())
            if isinstance(part, FunctionType) and "<" in part.__qualname__
            for name in ("the defaults", *part.__code__.co_freevars)
        ]
        return [*FIXED, *(name for name in enclosed if name in found and name in self.rows)]

    def _compared(self, found: Mapping[str, str], wanted: Mapping[str, str]) -> list[str]:
        names = [name for name in {**wanted, **found} if name not in (VERSIONS, _FINGERPRINTS)]
        if _FINGERPRINTS not in found and self._settings is None and _is_ours(self._plan.run):
            # The first stores describe a function of ours by the code in its folder. That code
            # has since moved and gives the same results.
            return [name for name in names if not name.startswith(("code of ", "value of "))]
        return [
            name
            for name in names
            if not name.startswith(_FILE)
            or (found[name] != _OUTPUT if name in found else self._minds_new_files)
        ]

    def _first_rows(self) -> dict[str, str]:
        """The rows that the first release would have written."""
        rows = {name: self.rows[name] for name in FIXED}
        rows["grid"] = _first_fingerprint.canonical(self._plan.points)
        if self._settings is None:
            return rows | _first_fingerprint.fingerprint(self._plan.run)
        return rows | {"settings": _first_fingerprint.canonical(self._settings)}


def _is_ours(run: Any) -> bool:
    """Judge by the globals, since a user's decorator takes the ``__module__`` of what it wraps."""
    while isinstance(run, partial):
        run = run.func
    return is_ours(getattr(run, "__globals__", {}).get("__name__", ""))


def _set_by(run: Any) -> list[Place]:
    """The globals whose values before a run do not matter, since it begins by setting them."""
    while isinstance(run, partial) and not run.args:
        run = run.func
    names = overwritten(run) if is_users_function(run) else ()
    return [Place(run.__globals__, name) for name in names]


def _advised(objection: str, is_fixed: bool) -> str:
    excuse = "; or, if the stored runs still hold, Store(path, accept_changes=True)"
    return f"{objection}. Use another store{'' if is_fixed else excuse}"
