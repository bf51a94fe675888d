"""Folders for unfinished files. A lock tells one that is in use from one that a kill has left.

Their names follow from the target's, so finding them needs no listing of a large folder.
"""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from itertools import count, takewhile
from pathlib import Path

if sys.platform != "win32":
    import fcntl


@contextmanager
def drafting(target: Path) -> Iterator[Path]:
    digest = sha256(os.fsencode(target.name)).hexdigest()[:12]
    places = (target.with_name(f".draft-{digest}-{number}") for number in count())
    while (lock := _claim(place := next(places))) is None:
        pass
    try:
        shutil.rmtree(place / "files", ignore_errors=True)
        (place / "files").mkdir()
        yield place / "files"
    finally:
        _remove(place, lock)
        for other in takewhile(os.path.lexists, places):
            with suppress(OSError):
                if (lock := _claim(other)) is not None:
                    _remove(other, lock)


def _claim(place: Path) -> int | None:
    """Make the folder, or take over one that was left. Return its lock; None if it is in use."""
    try:
        place.mkdir()
    except FileExistsError:
        is_new = False
    else:
        is_new = True
    try:
        if not is_new and (place.is_symlink() or not _is_ours(place)):
            return None
        lock = os.open(place / "lock", os.O_RDWR | os.O_CREAT, 0o600)
    except (FileNotFoundError, NotADirectoryError):  # its owner has just finished, or a file
        return None
    except OSError:
        with suppress(OSError):
            place.rmdir()
        raise
    try:
        if sys.platform != "win32":
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        is_held = os.path.samestat(os.fstat(lock), os.stat(place / "lock"))
    except (BlockingIOError, FileNotFoundError):
        is_held = False
    except OSError:  # This disk has no locks, so only a new folder is known to be free.
        is_held = is_new
    if is_held:
        return lock
    os.close(lock)
    return None


def _is_ours(place: Path) -> bool:
    return sys.platform != "win32" and place.stat().st_uid == os.geteuid()


def _remove(place: Path, lock: int) -> None:
    """The lock goes last but for the folder, so a newcomer never meets our files."""
    shutil.rmtree(place / "files", ignore_errors=True)
    with suppress(OSError):
        (place / "lock").unlink()
    os.close(lock)
    with suppress(OSError):
        if sys.platform == "win32":  # which cannot delete an open file
            (place / "lock").unlink()
        place.rmdir()
