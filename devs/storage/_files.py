"""Finding the files that a program's strings and paths name."""

import os
from collections.abc import Iterable
from contextlib import suppress

_LEVELS = 3  # of folders, as in HERE / "data" / "2020" / "counts.csv"


def named_files(
    strings: set[str], paths: set[str], scripts: Iterable[str], lists_folders: bool
) -> list[str]:
    """The files that the strings and paths name, alone or joined to a folder that they name."""
    words = {word for word in strings | paths if word.strip("./")}
    folders = {os.curdir} & paths
    for script in scripts:
        words.discard(script)  # Its code counts, and its comments do not.
        folders |= {folder := os.path.dirname(script) or os.curdir, os.path.dirname(folder)}
    # The end of a name, as in f"{site}.csv" or "*.csv", stands for all such files of a folder.
    endings = tuple(word.lstrip("*") for word in words if word[0] in "*." and "/" not in word)
    takes_all = lists_folders or "*" in words
    by_start: dict[str, list[str]] = {}
    for word in words:
        by_start.setdefault(word.partition("/")[0], []).append(word)

    def within(folder: str) -> Iterable[str]:
        with suppress(OSError):
            for name in (*os.listdir(folder or os.curdir), os.curdir, os.pardir):
                yield from (os.path.join(folder, word) for word in by_start.get(name, ()))
                if folder and name.strip(".") and (takes_all or name.endswith(endings)):
                    yield os.path.join(folder, name)

    found = {*within(""), *filter(os.path.isabs, words)}
    found |= {os.path.expanduser(word) for word in by_start.get("~", ())}
    searched = {""}
    for _ in range(_LEVELS):
        folders = {*folders, *filter(os.path.isdir, found)} - searched
        searched |= folders
        found.update(path for folder in folders for path in within(folder))
    files = {os.path.normpath(path) for path in found if os.path.isfile(path)}
    return sorted(path for path in files if not path.endswith((".py", ".pyc")))


def stamp(path: str) -> tuple[int, int] | None:
    """Changes when the file does."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
