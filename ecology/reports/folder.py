"""The folder of results that ``--out`` writes: all of its files, or none."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import numpy as np

from devs.files import draft_folder, write_csv, write_text
from ecology.catalog import to_toml
from ecology.errors import EcologyError
from ecology.families import model_of
from ecology.scenario import BaseScenario
from ecology.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Writer = Callable[[Path], object]
"""Writes one file at the path that it is given."""


def check_folder(folder: Path, names: Iterable[str], *, overwrite: bool = False) -> None:
    """Raise ``EcologyError`` unless these files can go into the folder. Leaves nothing behind."""
    with _reporting_os_errors(folder):
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise EcologyError(f"cannot write results in {folder}: {nearest} is not a folder")
        taken = [name for name in names if os.path.lexists(folder / name)]
        for name in taken:
            if (folder / name).is_dir():
                raise EcologyError(f"cannot write results in {folder}: {name} is a folder")
        if taken and not overwrite:
            raise EcologyError(
                f"{folder} already holds {', '.join(taken)}: "
                "choose another folder, or add --overwrite"
            )
        # A trial write detects missing permissions, a read-only disk or an overlong name.
        with draft_folder(nearest / "results") as trial:
            for part in folder.relative_to(nearest).parts:
                Path(trial, part).mkdir(exist_ok=True)


def write_files(
    folder: Path, files: Mapping[str, Writer], *, overwrite: bool = False
) -> tuple[str, ...]:
    """Write all of the files or none, and return their names."""
    check_folder(folder, files, overwrite=overwrite)
    with _reporting_os_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with draft_folder(folder / "results") as draft:
            for name, write in files.items():
                write(draft / name)
            _move_into_place(draft, folder, files)
    return tuple(files)


def csv_file(header: Sequence[str], rows: Iterable[Iterable[object]]) -> Writer:
    """A table. The rows are read only when the file is written."""
    return lambda path: write_csv(path, header, rows)


def scenario_file(scenario: BaseScenario) -> Writer:
    """A file that repeats a scenario."""
    return lambda path: path.write_text(to_toml(scenario, every_key=False), encoding="utf-8")


def figure_file(draw: Callable[[], Figure]) -> Writer:
    """A picture, drawn only when the file is written."""

    def write(path: Path) -> None:
        from ecology import figures  # Matplotlib is slow to load, and only needed here.

        figures.save(draw(), path)

    return write


def study_names(scenario: BaseScenario) -> list[str]:
    """The files that a study of this scenario will have."""
    model = model_of(scenario)
    tables = (f"{table}.csv" for table in model.tables)
    return [*tables, "scenario.toml", *model.figures, *model.pages]


def study_files(study: Study[Any]) -> dict[str, Writer]:
    """The tables, scenario, figures and pages of a study that was run with ``detail``."""
    model = model_of(study.scenario)
    writers = [
        *(_table_file(study, table) for table in model.tables),
        scenario_file(study.scenario),
        *(figure_file(partial(resolve_name(draw), study)) for draw in model.figures.values()),
        *(_page_file(study, page) for page in model.pages.values()),
    ]
    return dict(zip(study_names(study.scenario), writers, strict=True))


def _page_file(study: Study[Any], page: str) -> Writer:
    return lambda path: write_text(path, resolve_name(page)(study))


def _table_file(study: Study[Any], name: str) -> Writer:
    header = list(study.results[0].tables[name])

    def rows() -> Iterator[tuple[object, ...]]:
        for number, result in enumerate(study.results, start=1):
            columns = (np.asarray(result.tables[name][column]).tolist() for column in header)
            yield from ((number, *row) for row in zip(*columns, strict=True))

    return csv_file(["run", *header], rows())


def _move_into_place(draft: Path, folder: Path, names: Iterable[str]) -> None:
    """Rename the finished files into place; if one fails, put back what was there."""
    with ExitStack() as undo:
        for name in names:
            target = folder / name
            if os.path.lexists(target):
                undo.callback(target.replace(draft / f"old-{name}").replace, target)
            undo.callback((draft / name).replace(target).unlink)
        undo.pop_all()


@contextmanager
def _reporting_os_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = error.strerror or error
        raise EcologyError(f"cannot write results in {folder}: {reason}") from error
