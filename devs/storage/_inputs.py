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


def file_digests(paths: Iterable[str]) -> dict[str, str]:
    """The digest of each file that can be read and is not empty."""
    digests = {}
    for path in paths:
        with suppress(OSError):
            if os.path.getsize(path):
                digests[path] = _file_digest(path)
    return digests
