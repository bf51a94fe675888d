"""The folder of results that ``ecology run --out`` writes."""

import csv
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ecology.errors import EcologyError
from ecology.huffaker.catalog import to_toml
from ecology.huffaker.study import Study

FILES = ("census.csv", "scenario.toml", "populations.png", "maps.png")
COLUMNS = ("day", "prey", "predators", "prey_cells", "predator_cells")
MAPS = 6


def map_days(days: int) -> list[int]:
    """The days to map: evenly spaced, and ending on the last."""
    return sorted({days * (step + 1) // MAPS for step in range(MAPS)})


def check_folder(folder: Path, *, overwrite: bool = False) -> None:
    """Raise ``EcologyError`` unless results can go into the folder. Leaves nothing behind."""
    with _explained(folder):
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise EcologyError(f"cannot write results in {folder}: {nearest} is not a folder")
        taken = [name for name in FILES if os.path.lexists(folder / name)]
        for name in taken:
            if (folder / name).is_dir():
                raise EcologyError(f"cannot write results in {folder}: {name} is a folder")
        if taken and not overwrite:
            raise EcologyError(
                f"{folder} already holds {', '.join(taken)}: "
                "choose another folder, or add --overwrite"
            )
        # Only trying tells: permissions, a read-only disk, a name too long.
        with TemporaryDirectory(prefix=".ecology-", dir=nearest) as trial:
            for part in folder.relative_to(nearest).parts:
                Path(trial, part).mkdir(exist_ok=True)


def write_results(study: Study, folder: Path, *, overwrite: bool = False) -> tuple[str, ...]:
    """Write all of ``FILES`` or none, and return their names. The study must have maps."""
    from ecology.huffaker import plots  # Matplotlib is slow to load, and only needed here.

    check_folder(folder, overwrite=overwrite)
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".ecology-", dir=folder) as name:
            draft = Path(name)
            _write_census(study, draft / "census.csv")
            (draft / "scenario.toml").write_text(to_toml(study.scenario), encoding="utf-8")
            plots.save(plots.populations(study), draft / "populations.png")
            plots.save(plots.maps(study), draft / "maps.png")
            _move_in(draft, folder)
    return FILES


def _write_census(study: Study, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(("run", *COLUMNS))
        for number, run in enumerate(study.runs, start=1):
            columns = (run.census[column].tolist() for column in COLUMNS)
            writer.writerows((number, *row) for row in zip(*columns, strict=True))


def _move_in(draft: Path, folder: Path) -> None:
    """Rename the finished files into place; if one fails, put back what was there."""
    with ExitStack() as undo:
        for name in FILES:
            target = folder / name
            if os.path.lexists(target):
                undo.callback(target.replace(draft / f"old-{name}").replace, target)
            undo.callback((draft / name).replace(target).unlink)
        undo.pop_all()


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = error.strerror or error
        raise EcologyError(f"cannot write results in {folder}: {reason}") from error
