"""Redirect imports of ``xdevs.*`` and ``pypdevs.*`` to the compatibility layers.

``xdevs.models`` becomes an alias of ``devs.compat.xdevs.models``. There is one module object,
so classes are the same under both names, and pickles refer to the layer's own.
"""

import sys
from collections.abc import Collection
from pkgutil import iter_modules

from devs._aliases import Redirect, redirects, set_redirects
from devs.compat.errors import nearest

PEERS = ("xdevs", "pypdevs")


def install(*peers: str) -> None:
    """Make ``import xdevs`` and ``import pypdevs`` give the compatibility layers.

    Call it before anything imports them. Calling it again does no harm. The workers of an
    experiment follow suit, but any other new process must call it too.

    Parameters
    ----------
    *peers : str
        "xdevs" or "pypdevs". By default, both.

    Raises
    ------
    ImportError
        If the real package is already imported.
    ValueError
        If there is no layer of that name.

    Examples
    --------
    >>> import devs.compat
    >>> devs.compat.install("pypdevs")
    >>> from pypdevs.DEVS import AtomicDEVS
    >>> AtomicDEVS.__module__.startswith("devs.compat")
    True
    >>> devs.compat.uninstall("pypdevs")
    """
    install_only({*installed(), *_checked(peers)})


def uninstall(*peers: str) -> None:
    """Undo `devs.compat.install`. Modules that have imported a layer keep it.

    Parameters
    ----------
    *peers : str
        "xdevs" or "pypdevs". By default, both.

    Examples
    --------
    >>> import devs.compat
    >>> devs.compat.install("pypdevs")
    >>> devs.compat.uninstall("pypdevs")
    >>> "pypdevs" in devs.compat.installed()
    False
    """
    install_only(set(installed()).difference(_checked(peers)))


def installed() -> tuple[str, ...]:
    """Tell which layers are in force.

    Returns
    -------
    tuple of str
        Of "xdevs" and "pypdevs", those whose import gives our layer.

    Examples
    --------
    >>> import devs.compat
    >>> devs.compat.install("pypdevs")
    >>> "pypdevs" in devs.compat.installed()
    True
    >>> devs.compat.uninstall("pypdevs")
    """
    return tuple(peer for peer in PEERS if peer in redirects())


def install_only(peers: Collection[str]) -> None:
    """Have the names of these peers, and of no others, lead to the layers."""
    wanted = {peer: _redirect(peer) for peer in PEERS} | redirects()
    set_redirects({peer: wanted[peer] for peer in PEERS if peer in peers})


class _Unrounded(Redirect):
    """Marks the redirect of ``pypdevs``, so that the choice of clock reaches workers with it."""


def unround_clocks() -> None:
    """While the layer stays installed, PythonPDEVS's simulators start with an unrounded clock."""
    set_redirects(redirects() | {"pypdevs": _Unrounded(*_redirect("pypdevs"))})


def rounds_clocks() -> bool:
    """Whether a new simulator of PythonPDEVS starts with the rounded clock."""
    return not isinstance(redirects().get("pypdevs"), _Unrounded)


def _redirect(peer: str) -> Redirect:
    already_imported = (
        f"the real {peer} is already imported, and its classes would mix with the "
        f"layer's: call devs.compat.install() before anything imports {peer}, "
        "or start with: python -m devs.compat SCRIPT"
    )
    return Redirect(f"devs.compat.{peer}", already_imported, _refusal)


def _checked(peers: tuple[str, ...]) -> tuple[str, ...]:
    for peer in peers:
        if peer not in PEERS:
            raise ValueError(f"there are layers for 'xdevs' and 'pypdevs', not for {peer!r}")
    return peers or PEERS


def _refusal(name: str) -> str:
    """The message for an unsupported module, with advice or else the nearest module.

    The advice is in the layer's ``NOT_OFFERED``, by module names without the peer's prefix.
    """
    peer, _, inner = name.partition(".")
    advice = getattr(sys.modules.get(peer), "NOT_OFFERED", {}).get(inner)
    if advice is None:
        package = name.rpartition(".")[0]
        modules = iter_modules(sys.modules[package].__path__)
        known = [f"{package}.{module.name}" for module in modules if module.name[0] != "_"]
        advice = nearest(name, known)
    return f"devs.compat does not offer the module {name}: {advice}"
