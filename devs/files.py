"""Write result files atomically, and overwrite an existing file only on request."""

import csv
import errno
import os
import re
import reprlib
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from devs._drafts import drafting

StrPath = str | os.PathLike[str]

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@contextmanager
def atomic_path(path: StrPath, *, overwrite: bool = False) -> Iterator[Path]:
    """Write a file whole or not at all, with any library. Use it in a ``with`` statement.

    The block writes to a temporary file. That is renamed to ``path`` if the block ends well, and
    removed if it raises.

    Parameters
    ----------
    path : str or path-like
        The file to make. Missing folders are made, and a symbolic link is followed.
    overwrite : bool, default False
        Whether to replace a file that exists. The new file keeps the old one's permissions.

    Yields
    ------
    pathlib.Path
        An empty temporary file with the same suffix as ``path``.

    Raises
    ------
    FileExistsError
        If ``overwrite`` is false and the file exists, before the block starts or when it ends.
    OSError
        If ``path`` is a folder or a device, or cannot be written.

    Examples
    --------
    >>> import numpy as np
    >>> from devs.files import atomic_path
    >>> with atomic_path("results/waits.npy") as draft:
    ...     np.save(draft, [1.5, 2.0])
    >>> np.load("results/waits.npy").tolist()
    [1.5, 2.0]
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
    """Make a temporary folder in which to prepare results. Use it in a ``with`` statement.

    It lies beside the target, so finished files can be moved into place by renaming. At the end it
    is removed with all that is left in it. If a killed process leaves such a folder behind, the
    next call for that target removes it.

    Parameters
    ----------
    target : str or path-like
        The file or folder that the results are meant for. The folder above it must exist.

    Yields
    ------
    pathlib.Path
        An empty folder, inside a hidden one.

    Raises
    ------
    OSError
        If the folder cannot be made.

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
    """Write a text file in UTF-8, whole or not at all.

    Parameters
    ----------
    path : str or path-like
        The file to write. Missing folders are made.
    text : str
        The content. Its line ends are written as they are, on every system.
    overwrite : bool, default False
        Whether to replace a file that exists.

    Raises
    ------
    FileExistsError
        If the file exists and ``overwrite`` is false.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> from pathlib import Path
    >>> from devs.files import write_text
    >>> write_text("verdict.txt", "stable")
    >>> write_text("verdict.txt", "unstable", overwrite=True)
    >>> Path("verdict.txt").read_text()
    'unstable'
    """
    with atomic_path(path, overwrite=overwrite) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def write_csv(
    path: StrPath,
    header: Sequence[object],
    rows: Iterable[Iterable[object]],
    *,
    overwrite: bool = False,
) -> None:
    """Write a CSV file in UTF-8, whole or not at all.

    Each cell goes through :func:`csv_safe`, so a spreadsheet takes no text for a formula.

    Parameters
    ----------
    path : str or path-like
        The file to write. Missing folders are made.
    header : sequence
        The names of the columns.
    rows : iterable of iterable
        The cells of each row. A generator is written as it goes.
    overwrite : bool, default False
        Whether to replace a file that exists.

    Raises
    ------
    FileExistsError
        If the file exists and ``overwrite`` is false.
    OSError
        If the file cannot be written.
    TypeError
        If a row is a string or a dict. For a DataFrame, give its ``itertuples(index=False)``.

    Examples
    --------
    >>> from pathlib import Path
    >>> from devs.files import write_csv
    >>> write_csv("waits.csv", ["job", "wait"], [(1, 0.5), (2, None)])
    >>> Path("waits.csv").read_text().splitlines()
    ['job,wait', '1,0.5', '2,']
    """
    with (
        atomic_path(path, overwrite=overwrite) as draft,
        draft.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(csv_safe, header))
        writer.writerows(map(_cells, rows))


def _cells(row: Iterable[object]) -> Iterator[str]:
    if isinstance(row, str | Mapping):
        raise TypeError(
            f"a row must be a list of cells, not {reprlib.repr(row)}; "
            "give [text], a dict's values(), or a DataFrame's itertuples(index=False)"
        )
    return map(csv_safe, row)


def csv_safe(value: object) -> str:
    """Turn a value into the text of a CSV cell that a spreadsheet will not run as a formula.

    Parameters
    ----------
    value : object
        The cell's value. Numbers keep every digit, and None is an empty cell.

    Returns
    -------
    str
        The text, not yet quoted for CSV. If it begins with ``=``, ``+``, ``-`` or ``@`` and is not
        a number, it gets a leading apostrophe.

    Examples
    --------
    >>> from devs.files import csv_safe
    >>> [csv_safe(value) for value in ("=A1+1", -2.5, None)]
    ["'=A1+1", '-2.5', '']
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
