"""Keeping finished runs in a file, so that an experiment can go on where it stopped."""

import json
import pickle
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

from devs.experiment._claim import VERSIONS, Accepted, Claim
from devs.experiment.errors import StoreError
from devs.experiment.plan import Plan
from devs.files import StrPath
from devs.storage._versions import current_versions
from devs.storage.pickling import dumps
from devs.storage.provenance import check_versions

FORMAT = 1
APPLICATION_ID = int.from_bytes(b"DEVS")
NAME_IN_FOLDER = "runs.sqlite"


@dataclass(frozen=True)
class Store:
    """A file of finished runs, with options for checking that they belong to the experiment.

    Pass it as an experiment's ``store``. A plain path there stands for ``Store(path)``, which
    compares the seed, the grid, and the code and data that the run function can reach. If they
    differ, the experiment raises `StoreError`.

    Parameters
    ----------
    path : str or path-like
        The SQLite file, which is made if it is missing. An existing folder stands for the file
        ``runs.sqlite`` in it.
    settings : optional
        Text or plain data that stands for what the run function computes. It is compared in place
        of the function.
    accept_changes : bool or "code", default False
        True keeps the stored runs although the code, ``settings`` or the versions of libraries
        have changed, and records the new ones. "code" does the same, but refuses other
        ``settings``. The seed and the grid must match in any case, and so must the values that the
        grid's lambdas and closures enclose.
    modules : sequence of str, default ()
        Modules whose files are compared too, even installed ones. So are the modules that they
        import from their own packages or from your code, and the data files that they name.

    Raises
    ------
    TypeError
        If ``modules`` is one string, not a list of them.
    ValueError
        If ``accept_changes`` is any text but "code".

    Examples
    --------
    The second call has another function, but the same settings. It makes only the third run.

    >>> from devs.experiment import Store, replicate
    >>> store = Store("runs.store", settings={"version": 1})
    >>> replicate(lambda seed: {"x": 1}, runs=2, store=store).runs
    2
    >>> replicate(lambda seed: {"x": 5}, runs=3, store=store).values["x"].tolist()
    [1.0, 1.0, 5.0]
    """

    path: StrPath
    _: KW_ONLY
    settings: object = None
    accept_changes: Accepted = False
    modules: Sequence[str] = ()

    def __post_init__(self) -> None:
        if isinstance(self.modules, str):
            raise TypeError(f"modules must be a list of names, such as [{self.modules!r}]")
        if isinstance(self.accept_changes, str) and self.accept_changes != "code":
            raise ValueError(
                f"accept_changes must be True, False or 'code', not {self.accept_changes!r}"
            )


class OpenStore:
    """An SQLite file, locked for this process. Each run is a transaction of its own."""

    def __init__(self, store: Store, database: sqlite3.Connection, path: Path) -> None:
        self._store = store
        self._database = database
        self._path = path
        self._numbers = True
        self._claim: Claim | None = None
        self._new_versions: str | None = None

    def seed(self) -> int | None:
        """The seed of the experiment in the store, if there is one."""
        with _as_store_error(self._path):
            seed = self._settings().get("seed")
            return None if seed is None else int(seed)

    def resume(self, plan: Plan) -> None:
        """Claim the store for this experiment, or refuse if it holds the runs of another."""
        self._numbers = plan.convert is not None
        claim = Claim(plan, self._store.settings, self._store.modules, self._path)
        accept = self._store.accept_changes
        with _as_store_error(self._path), self._database as database:
            before = self._settings()
            found = before if database.execute("SELECT 1 FROM runs LIMIT 1").fetchone() else {}
            recorded = self._versions(found)
            objection = claim.objection(found, accept) if found else None
            if objection is not None:
                error = StoreError(f"the store {self._path} {objection}")
                if recorded and recorded[-1].get("Python") != (
                    python := current_versions()["Python"]
                ):
                    error.add_note(
                        f"It was made with Python {recorded[-1].get('Python')}, not {python}."
                    )
                raise error
            now = check_versions(recorded, f"the store {self._path}")
            if accept or not recorded:
                recorded = [now]
            elif now not in recorded:
                self._new_versions = json.dumps([*recorded, now])
            claim.succeed(found)
            self._claim = claim
            if before != (wanted := claim.rows | {VERSIONS: json.dumps(recorded)}):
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
            self._note_changes()
            self._database.execute("INSERT INTO runs VALUES (?, ?)", (number, encoded))
        except Exception as error:
            raise StoreError(f"cannot keep a run in the store {self._path}: {error}") from error

    def _settings(self) -> dict[str, str]:
        return dict(self._database.execute("SELECT name, value FROM settings"))

    def _versions(self, found: dict[str, str]) -> list[dict[str, str]]:
        try:
            return [dict(each) for each in json.loads(found.get(VERSIONS, "[]"))]
        except (ValueError, TypeError) as error:
            raise StoreError(f"cannot use the store {self._path}: it is damaged") from error

    def _note_changes(self) -> None:
        """Record that runs are added with other versions, and the files that runs write."""
        rows = [] if self._claim is None else list(self._claim.new_outputs())
        if self._new_versions is not None:
            rows.append((VERSIONS, self._new_versions))
            self._new_versions = None
        if rows:
            self._database.executemany("REPLACE INTO settings VALUES (?, ?)", rows)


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
        kept = OpenStore(store, database, path)
        try:
            yield kept
        except BaseException:
            with suppress(sqlite3.Error):
                kept._note_changes()  # A run that was cut short may have written a file.
            raise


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
