"""Build C source into a module, once, and keep it in the user's cache."""

import atexit
import logging
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from hashlib import sha256
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path
from types import ModuleType

from devs.files import atomic_path, write_text

if sys.platform != "win32":
    import fcntl

HEADERS = Path(__file__).with_name("include")
# Fusing a multiplication with an addition would round differently from Python.
FLAGS = ["-g0", "-w", "-fPIC", "-fwrapv", "-ffp-contract=off", "-DNDEBUG"]
FLAGS += ["-fno-strict-aliasing", "-fno-plt", "-fvisibility=hidden"]
FLAGS += ["-bundle", "-undefined", "dynamic_lookup"] if sys.platform == "darwin" else ["-shared"]
TIME_LIMIT = 300
KEPT_DAYS = 90

_log = logging.getLogger("devs.compiler")


class BuildError(Exception):
    """A module that could not be built or loaded. The message says why."""


class NoCompiler(BuildError):
    """This machine can build no module at all."""


def built(text: str, title: str, is_long: bool) -> ModuleType:
    """The module that has this source. ``title`` names it while it is built."""
    key = sha256(f"{_versions()}{text}".encode()).hexdigest()[:32]
    try:
        library = _library(key)
        if not _is_whole(library):
            with _turn(library.with_suffix(".lock"), title):
                if not _is_whole(library):
                    _build(text, library, title, "-O1" if is_long else "-O2")
        loader = ExtensionFileLoader("methods", str(library))
        spec = spec_from_loader("methods", loader)
        assert spec is not None
        return module_from_spec(spec)
    except (OSError, ImportError) as error:
        raise BuildError(f"its compiled code could not be stored or loaded: {error}") from None


@cache
def _versions() -> str:
    headers = [file.read_text("utf-8") for file in sorted(HEADERS.glob("*.h"))]
    return repr((sys.version, EXTENSION_SUFFIXES[0], FLAGS, headers))


def _library(key: str) -> Path:
    """Where a module is, or can be built. A cache that is read-only still gives what it has."""
    folder, name = _own_folder(), f"{key}.so"
    if folder is not None and (os.access(folder, os.W_OK) or _is_whole(folder / name)):
        return folder / name
    return _temporary_folder() / name


def _own_folder() -> Path | None:
    """The cache. Its files are run as code, so it must be one that no other user can write to."""
    with suppress(OSError, RuntimeError):
        usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "devs")
        folder = Path(os.environ.get("DEVS_CACHE") or usual, "jit").expanduser().absolute()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
        if status.st_uid == os.geteuid() and not status.st_mode & 0o022:
            return folder
    return None


@cache
def _temporary_folder() -> Path:
    _log.warning(
        "The cache is not a folder that only you can write to, so compiled classes will not be "
        "kept. Set DEVS_CACHE to such a folder."
    )
    folder, owner = tempfile.mkdtemp(prefix="devs-jit-"), os.getpid()

    @atexit.register
    def remove() -> None:
        if os.getpid() == owner:  # and not a child that was forked from it
            shutil.rmtree(folder, ignore_errors=True)

    return Path(folder)


def _is_whole(library: Path) -> bool:
    """Loading a damaged library could crash the interpreter, so each has a checksum."""
    with suppress(OSError):
        return library.with_suffix(".sum").read_bytes() == _checksum(library).encode()
    return False


def _checksum(file: Path) -> str:
    return sha256(file.read_bytes()).hexdigest()


@contextmanager
def _turn(lock: Path, title: str) -> Iterator[None]:
    """Wait while another process builds. This only saves work: each file is written atomically."""
    with lock.open("a") as file:
        for attempt in range(20 * TIME_LIMIT):
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if attempt == 100:
                    _log.warning(f"Waiting for another process to compile {title}.")
                time.sleep(0.05)
            except OSError:  # a disk with no locks
                break
        yield


def _compiler() -> list[str]:
    chosen = os.environ.get("CC")
    known = [chosen] if chosen else [sysconfig.get_config_var("CC") or "cc", "cc", "gcc", "clang"]
    commands = [shlex.split(each) for each in known]
    command = next((each for each in commands if each and shutil.which(each[0])), None)
    if command is None:
        raise NoCompiler(f"no C compiler was found ({known[0]}); install one, or name it in CC")
    include = sysconfig.get_path("include")
    if not Path(include, "Python.h").exists():
        raise NoCompiler(f"Python's headers are not in {include}; install python3-dev or its like")
    return [*command, *FLAGS, f"-I{include}", f"-I{sysconfig.get_path('platinclude')}"]


def _build(text: str, library: Path, title: str, level: str) -> None:
    command = _compiler()
    _log.warning(f"Compiling {title}. Later runs will take it from {library.parent}.")
    _forget_old_files(library.parent)
    with atomic_path(library, overwrite=True) as draft:
        source = draft.with_name("methods.c")
        source.write_text(text, "ascii")
        command += [level, f"-I{HEADERS}", source.name, "-o", draft.name]
        try:
            done = subprocess.run(
                command,
                cwd=draft.parent,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=TIME_LIMIT,
            )
        except subprocess.TimeoutExpired:
            raise BuildError(f"the C compiler took more than {TIME_LIMIT} seconds") from None
        if done.returncode or not draft.stat().st_size:
            said = done.stderr.decode(errors="replace").strip()[-500:] or "it gave no reason"
            raise BuildError(f"the C compiler, {command[0]}, failed: {said}")
        checksum = _checksum(draft)
    write_text(library.with_suffix(".sum"), checksum, overwrite=True)


def _forget_old_files(folder: Path) -> None:
    for file in folder.glob("[0-9a-f]" * 32 + ".*"):
        with suppress(OSError):
            if time.time() - file.stat().st_mtime > KEPT_DAYS * 86_400:
                file.unlink()
