"""Serving ``xdevs.*`` and ``pypdevs.*`` from the layers.

``xdevs.models`` becomes a second name of ``devs.compat.xdevs.models``. There is one module
object, so classes are the same under both names, and pickles refer to the layer's own.
"""

import sys
from collections.abc import Collection, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

PEERS = ("xdevs", "pypdevs")
_HOME = "devs.compat"


class _Aliases(MetaPathFinder, Loader):
    def __init__(self) -> None:
        self.peers: set[str] = set()

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname.partition(".")[0] not in self.peers:
            return None
        if find_spec(f"{_HOME}.{fullname}") is None:
            raise ModuleNotFoundError(_refusal(fullname), name=fullname)
        return ModuleSpec(fullname, self)

    def exec_module(self, module: ModuleType) -> None:
        # An import gives whatever stands in sys.modules afterwards.
        sys.modules[module.__name__] = import_module(f"{_HOME}.{module.__name__}")


_aliases = _Aliases()


def install(*peers: str) -> None:
    """Have imports of ``"xdevs"`` and ``"pypdevs"``, or of those named, give the layers.

    Workers of ``devs.experiment`` follow suit. Calling it again does no harm.
    """
    peers = _checked(peers)
    for peer in peers:
        module = sys.modules.get(peer)
        if module is not None and module.__name__ != f"{_HOME}.{peer}":
            raise ImportError(
                f"the real {peer} is already imported, and its classes would mix with the "
                f"layer's: call devs.compat.install() before anything imports {peer}, "
                "or start with: python -m devs.compat SCRIPT",
                name=peer,
            )
    _aliases.peers.update(peers)
    if _aliases not in sys.meta_path:
        sys.meta_path.insert(0, _aliases)


def uninstall(*peers: str) -> None:
    """Undo ``install``. Modules that have imported a layer keep it."""
    leaving = _aliases.peers.intersection(_checked(peers))
    _aliases.peers -= leaving
    for name in list(sys.modules):
        if name.partition(".")[0] in leaving:
            del sys.modules[name]
    if not _aliases.peers and _aliases in sys.meta_path:
        sys.meta_path.remove(_aliases)


def installed() -> tuple[str, ...]:
    """The peers whose names now lead to the layers."""
    return tuple(peer for peer in PEERS if peer in _aliases.peers)


def install_only(peers: Collection[str]) -> None:
    """Match another process, whose ``installed()`` is ``peers``."""
    for peer in PEERS:
        (install if peer in peers else uninstall)(peer)


def _checked(peers: tuple[str, ...]) -> tuple[str, ...]:
    for peer in peers:
        if peer not in PEERS:
            raise ValueError(f"there are layers for 'xdevs' and 'pypdevs', not for {peer!r}")
    return peers or PEERS


def _refusal(name: str) -> str:
    """A layer's ``NOT_OFFERED`` has advice by module, named without the peer."""
    peer, _, inner = name.partition(".")
    known = getattr(sys.modules.get(peer), "NOT_OFFERED", {})
    advice = known.get(inner, "'Moving over' in the manual lists the modules that it has")
    return f"devs.compat does not offer the module {name}: {advice}"
