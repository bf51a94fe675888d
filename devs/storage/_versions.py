"""The versions that a stored result came from. Another version may draw other numbers."""

import sys
import warnings
from collections.abc import Mapping
from importlib import metadata

from devs.model._stream import _LINKED_NUMPY


def current_versions() -> dict[str, str]:
    """The versions in use, under names fit for a message."""
    return {
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
        "devs-ecology": _version("devs-ecology"),
        "NumPy": _version("numpy"),
        "SciPy": _version("scipy"),
        # A wheel keeps the random-number code that it was built with, whatever is installed.
        "the NumPy built into devs": _LINKED_NUMPY,
    }


def warn_of_other_versions(recorded: Mapping[str, str], subject: str) -> None:
    """Warn if ``subject``, such as "the store x", was made with versions other than today's."""
    changes = [
        f"{name} {recorded[name]} (now {version})"
        for name, version in current_versions().items()
        if recorded.get(name, version) != version
    ]
    if changes:
        warnings.warn(
            f"{subject} was made with {', '.join(changes)}. The same seed may give other results "
            "now, since random streams and solvers can change between versions",
            stacklevel=2,
        )


def _version(distribution: str) -> str:
    """Prefer the module that is loaded, since an upgrade does not change that."""
    if loaded := getattr(sys.modules.get(distribution), "__version__", None):
        return str(loaded)
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "unknown"
