"""The data files and environment variables that the user's code plainly names."""

import os
from collections.abc import Iterable
from contextlib import suppress

from devs.storage._survey import Survey
from devs.storage.fingerprint import _file_digest

_WRITERS = {
    *("write", "writelines", "write_text", "write_bytes", "writerow", "writerows", "touch"),
    *("save", "savez", "savetxt", "savefig", "tofile", "dump", "FileHandler", "commit"),
    *("to_csv", "to_json", "to_excel", "to_parquet", "to_pickle"),
}
_WRITE_MODES = {"w", "a", "x", "wb", "ab", "xb", "wt", "at", "w+", "a+", "r+"}
_SEARCHES = {
    *("exists", "is_file", "isfile", "FileNotFoundError", "OSError"),
    *("glob", "rglob", "iterdir", "listdir", "scandir"),
}
_LEVELS = 3  # of folders, as in HERE / "data" / "2020" / "counts.csv"


def environment(survey: Survey) -> dict[str, str]:
    if not survey.mentions({"environ", "getenv"}):
        return {}
    return {name: value for name, value in os.environ.items() if name in survey.uses.strings}


def may_write(survey: Survey) -> bool:
    """Whether some of the files that the code names may be its output."""
    return survey.mentions(_WRITERS) or (
        survey.mentions({"open"}) and not _WRITE_MODES.isdisjoint(survey.uses.strings)
    )


def may_search(survey: Survey) -> bool:
    """Whether the code may act on a file's being there or not."""
    return survey.mentions(_SEARCHES)


def named_files(survey: Survey) -> list[str]:
    """The files that the strings and paths name, alone or joined to a folder that they name."""
    words = {word for word in survey.uses.strings | survey.paths if word.strip("./")}
    folders = {os.curdir} & survey.paths
    if "__file__" in survey.uses.globals:
        scripts = (place.get() for place in survey.places.values() if place.name == "__file__")
        for script in filter(lambda each: isinstance(each, str), scripts):
            words.discard(script)  # Its code counts, and its comments do not.
            folders |= {folder := os.path.dirname(script) or os.curdir, os.path.dirname(folder)}
    # The end of a name, as in f"{site}.csv" or "*.csv", stands for all such files of a folder.
    endings = tuple(word.lstrip("*") for word in words if word[0] in "*." and "/" not in word)
    takes_all = survey.mentions({"iterdir", "listdir", "scandir"}) or "*" in words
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


def file_digests(paths: Iterable[str]) -> dict[str, str]:
    """The digest of each file that can be read and is not empty."""
    digests = {}
    for path in paths:
        with suppress(OSError):
            if os.path.getsize(path):
                digests[path] = _file_digest(path)
    return digests
