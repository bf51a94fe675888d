"""Write result files atomically, and overwrite an existing file only on request."""

import csv
import errno
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from devs._drafts import drafting

StrPath = str | os.PathLike[str]

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@contextmanager
def atomic_path(path: StrPath, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a temporary path with the same suffix. It is renamed to ``path`` on success.

    An existing file raises ``FileExistsError`` before the block starts, unless ``overwrite``.
    Missing folders are made.
    """
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "it is a folder, not a file", os.fspath(path))
    if target.exists() and not target.is_file():
        raise OSError(errno.EINVAL, "it is not an ordinary file", os.fspath(path))
    if target.exists() and not overwrite:
        raise taken(path)
    with ExitStack() as stack:
        try:
            if not target.parent.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
            draft = stack.enter_context(draft_folder(target)) / f"draft{Path(path).suffix}"
            draft.touch(exist_ok=False)
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            if not overwrite:  # It appeared while the draft was being written.
                raise taken(path)
            shutil.copymode(target, draft)
        draft.replace(target)


@contextmanager
def draft_folder(target: StrPath) -> Iterator[Path]:
    """Yield an empty, hidden folder beside ``target``, and remove it afterwards.

    If a process was killed while it had such a folder, the next one for that target removes it.

    Examples
    --------
    >>> from devs.files import draft_folder
    >>> with draft_folder("results.txt") as folder:
    ...     _ = (folder / "part").write_text("done")
    ...     _ = (folder / "part").replace("results.txt")
    >>> folder.exists()
    False
    """
    with drafting(Path(target)) as folder:
        yield folder


def write_text(path: StrPath, text: str, *, overwrite: bool = False) -> None:
    """Write UTF-8 text through ``atomic_path``."""
    with atomic_path(path, overwrite=overwrite) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def write_csv(
    path: StrPath,
    header: Sequence[object],
    rows: Iterable[Iterable[object]],
    *,
    overwrite: bool = False,
) -> None:
    """Write a UTF-8 table through ``atomic_path``, each cell through ``csv_safe``."""
    with (
        atomic_path(path, overwrite=overwrite) as draft,
        draft.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(csv_safe, header))
        writer.writerows(map(csv_safe, row) for row in rows)


def csv_safe(value: object) -> str:
    """A cell's text. Text that a spreadsheet would run as a formula gets a leading apostrophe.

    Numbers keep every digit, and ``None`` is an empty cell.
    """
    text = "" if value is None else str(value)
    if isinstance(value, int | float):
        return text
    text = text.replace("\r\n", "\n").replace("\r", "\n")  # A bare CR would start a new row.
    if text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text):
        return f"'{text}"
    return text


def taken(path: StrPath) -> FileExistsError:
    reason = "the file exists; choose another name, or ask to overwrite it"
    return FileExistsError(errno.EEXIST, reason, os.fspath(path))
