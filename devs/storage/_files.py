"""Finding the files that a program's strings and paths name."""

import glob
import os
import re
from collections.abc import Iterable
from contextlib import suppress

_LEVELS = 3  # of folders, as in HERE / "data" / "2020" / "counts.csv"
_GAPS = re.compile(r"/|\{[^{}]*\}|%[-\d.]*[sdifg]")  # between the pieces of a name's template
_PATTERN = re.compile(r"(?=.*[\w/])[^\n]*[*?[][^\n]*")  # such as "data/*.csv"
_NUMBER = re.compile(r"-?\d+(\.\d+)?")


def named_files(
    strings: set[str], paths: set[str], scripts: set[str], calls: set[str]
) -> list[str]:
    """The files that the strings and paths name, alone or joined to a folder that they name.

    So do the names that they spell together with numbers, as ``f"{site}_{year}.csv"`` does.
    ``calls`` has the names that the code uses, which tell how it searches folders.
    """
    words = {word for word in strings | paths if word.strip("./")}
    folders = {os.curdir} & paths
    for script in scripts:
        words.discard(script)  # Its code counts, and its comments do not.
        folders |= {folder := os.path.dirname(script) or os.curdir, os.path.dirname(folder)}
    # The end of a name, as in f"{site}.csv" or "*.csv", stands for all such files of a folder.
    endings = tuple(word.lstrip("*") for word in words if word[0] in "*." and "/" not in word)
    takes_all = bool({"iterdir", "listdir", "scandir"} & calls) or "*" in words
    globs = {"glob", "iglob", "rglob"} & calls
    patterns = [word for word in words if _PATTERN.fullmatch(word)] if globs else []
    pieces = {piece for word in words for piece in _GAPS.split(word.lower())} | ({"."} & strings)
    # The folder of "data/site_{}.csv", and the file of f"run_{n}/counts.csv".
    halves = [word for word in words if "/" in word and not os.path.exists(word)]
    words |= {os.path.dirname(word) if word.rfind("/") else word[1:] for word in halves}
    starts = {piece[:1] for piece in pieces}.union("-0123456789")
    by_start: dict[str, list[str]] = {}
    for word in words:
        by_start.setdefault(word.partition("/")[0], []).append(word)

    def within(folder: str) -> Iterable[str]:
        with suppress(OSError):
            for name in (*os.listdir(folder or os.curdir), os.curdir, os.pardir):
                yield from (os.path.join(folder, word) for word in by_start.get(name, ()))
                is_listed = folder and (takes_all or name.endswith(endings))
                may_be_spelt = name[0].lower() in starts and (folder or name.strip("-.0123456789"))
                if name.strip(".") and (is_listed or (may_be_spelt and _is_spelt(name, pieces))):
                    yield os.path.join(folder, name)

    found = {*within(""), *filter(os.path.isabs, words)}
    found |= {os.path.expanduser(word) for word in by_start.get("~", ())}
    searched = {""}
    for _ in range(_LEVELS):
        folders = {*folders, *filter(os.path.isdir, found)} - searched
        searched |= folders
        found.update(path for folder in folders for path in within(folder))
    found.update(path for pattern in patterns for path in _matches(pattern, searched - {""}))
    if "rglob" in globs:
        # The folder above a script's may be vast, so it is searched only if the code names it.
        named = set(filter(os.path.isdir, found)) or set(map(os.path.dirname, scripts))
        found.update(path for pattern in patterns for path in _matches(f"**/{pattern}", named))
    files = {os.path.normpath(path) for path in found if os.path.isfile(path)}
    return sorted(path for path in files if not path.endswith((".py", ".pyc")))


def _matches(pattern: str, folders: set[str]) -> list[str]:
    """What a pattern matches in the named folders or, failing that, as it stands."""
    rest = pattern.lstrip("/")  # as that of f"{folder}/*.csv"
    wholes = [os.path.join(glob.escape(folder), rest) for folder in folders]
    found = [path for whole in wholes for path in glob.glob(whole, recursive=True)]
    if found or re.match(r"/[^/]*[*?]", pattern):  # That would search the whole disk.
        return found
    return glob.glob(pattern, recursive=True)


def _is_spelt(name: str, pieces: set[str]) -> bool:
    """Whether a name is a number, or can be put together from pieces and numbers, in any case."""
    name, ends = name.lower(), [0]
    for end in range(1, len(name) + 1):
        parts = (name[start:end] for start in ends)
        if any((part in pieces and part != name) or _NUMBER.fullmatch(part) for part in parts):
            ends.append(end)
    return ends[-1] == len(name)


def stamp(path: str) -> tuple[int, int] | None:
    """Changes when the file does."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
