"""Keeping finished runs in a file, so that an experiment can go on where it stopped."""

import json
import pickle
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

from devs._aliases import is_ours
from devs.experiment.errors import StoreError
from devs.experiment.plan import Plan
from devs.files import StrPath
from devs.storage.fingerprint import canonical, fingerprint, module_of
from devs.storage.pickling import dumps

FORMAT = 1
APPLICATION_ID = int.from_bytes(b"DEVS")
NAME_IN_FOLDER = "runs.sqlite"
# The settings row that holds the version of the fingerprint format. The first stores lack it.
_FINGERPRINTS = "fingerprint version"


@dataclass(frozen=True)
class Store:
    """A store's path, with options for checking that its runs belong to the experiment.

    ``settings`` is any plain data that stands for what the run function computes. It is
    compared in place of the function. With ``accept_changes``, a changed function or changed
    ``settings`` are accepted and recorded; another seed or grid is still refused.
    """

    path: StrPath
    _: KW_ONLY
    settings: object = None
    accept_changes: bool = False


class OpenStore:
    """An SQLite file, locked for this process. Each run is a transaction of its own."""

    def __init__(self, store: Store, database: sqlite3.Connection, path: Path) -> None:
        self._store = store
        self._database = database
        self._path = path
        self._numbers = True

    def seed(self) -> int | None:
        """The seed of the experiment in the store, if there is one."""
        with _as_store_error(self._path):
            seed = self._settings().get("seed")
            return None if seed is None else int(seed)

    def resume(self, plan: Plan) -> None:
        """Claim the store for this experiment, or refuse if it holds the runs of another."""
        self._numbers = plan.convert is not None
        fixed = {
            "kind of result": "numbers" if self._numbers else "objects",
            "seed": str(plan.seed),
            "grid": canonical(plan.points),
        }
        if self._store.settings is None:
            wanted = fixed | fingerprint(plan.run)
        else:
            wanted = fixed | {"settings": canonical(self._store.settings)}
        wanted[_FINGERPRINTS] = "2"
        with _as_store_error(self._path), self._database as database:
            found = self._settings()
            if database.execute("SELECT 1 FROM runs LIMIT 1").fetchone():
                for name in (
                    fixed
                    if self._store.accept_changes
                    else _settings_to_compare(plan, wanted, found)
                ):
                    if found.get(name) != wanted.get(name):
                        raise self._mismatch(name, found, wanted, name not in fixed)
            if found != wanted:
                database.execute("BEGIN")
                database.execute("DELETE FROM settings")
                database.executemany("INSERT INTO settings VALUES (?, ?)", wanted.items())

    def read(self, start: int, stop: int) -> dict[int, Any]:
        query = "SELECT number, result FROM runs WHERE number >= ? AND number < ?"
        decode: Any = json.loads if self._numbers else pickle.loads
        with _as_store_error(self._path):
            rows = self._database.execute(query, (start, stop)).fetchall()
        try:
            return {number: decode(result) for number, result in rows}
        except Exception as error:
            raise StoreError(f"cannot read a run in the store {self._path}: {error}") from error

    def write(self, number: int, result: Any) -> None:
        try:
            encoded = json.dumps(result) if self._numbers else dumps(result)
            self._database.execute("INSERT INTO runs VALUES (?, ?)", (number, encoded))
        except Exception as error:
            raise StoreError(f"cannot keep a run in the store {self._path}: {error}") from error

    def _settings(self) -> dict[str, str]:
        return dict(self._database.execute("SELECT name, value FROM settings"))

    def _mismatch(
        self, name: str, found: dict[str, str], wanted: dict[str, str], excusable: bool
    ) -> StoreError:
        was, now = (side.get(name, "absent") for side in (found, wanted))
        change = f"was {was}, and is now {now}" if len(was + now) < 200 else "has changed"
        if name.startswith("code of"):
            change = "has changed"
        advice = "Use another store"
        if excusable:
            advice += "; or, if the stored runs still hold, Store(path, accept_changes=True)"
        return StoreError(
            f"the store {self._path} was made with other settings: the {name} {change}. {advice}"
        )


def _settings_to_compare(plan: Plan, wanted: dict[str, str], found: dict[str, str]) -> list[str]:
    """The settings that must agree.

    The first stores describe a run function of our own, such as a study's ``simulate``, by the
    code in its folder. That code has since moved and gives the same results, so only the
    function's name and arguments count.
    """
    names = [name for name in wanted | found if name != _FINGERPRINTS]
    if _FINGERPRINTS not in found and is_ours(str(module_of(plan.run))):
        return [name for name in names if not name.startswith(("code of ", "value of "))]
    return names


@contextmanager
def opened(store: Store | StrPath) -> Iterator[OpenStore]:
    if not isinstance(store, Store):
        store = Store(store)
    path = Path(store.path)
    with _as_store_error(path):
        if path.is_dir():
            path /= NAME_IN_FOLDER
        path.parent.mkdir(parents=True, exist_ok=True)
        # Absolute, so that no name is one of SQLite's special ones.
        database = sqlite3.connect(
            path.absolute(), timeout=1, isolation_level=None, check_same_thread=False
        )
    with closing(database):
        with _as_store_error(path):
            _prepare(database, path)
        yield OpenStore(store, database, path)


def _prepare(database: sqlite3.Connection, path: Path) -> None:
    # An exclusive lock also lets the write-ahead log work on a network disk.
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    if path.stat().st_size == 0 or not database.execute("PRAGMA page_count").fetchone()[0]:
        if path.stat().st_size:
            raise StoreError(f"{path} is not a store of runs")
        database.executescript(f"""
            BEGIN EXCLUSIVE;
            PRAGMA application_id = {APPLICATION_ID};
            PRAGMA user_version = {FORMAT};
            CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
            CREATE TABLE runs (number INTEGER PRIMARY KEY, result NOT NULL);
            COMMIT;
        """)
    if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise StoreError(f"{path} is not a store of runs")
    if (version := database.execute("PRAGMA user_version").fetchone()[0]) != FORMAT:
        raise StoreError(
            f"the store {path} has format {version}, and this release of devs reads format {FORMAT}"
        )
    database.executescript(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; BEGIN EXCLUSIVE; COMMIT"
    )


@contextmanager
def _as_store_error(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        reason = {
            "SQLITE_BUSY": "another experiment is using it",
            "SQLITE_NOTADB": "it is not a store of runs",
            "SQLITE_CORRUPT": "it is damaged",
        }.get(getattr(error, "sqlite_errorname", ""), str(error))
        raise StoreError(f"cannot use the store {path}: {reason}") from error
