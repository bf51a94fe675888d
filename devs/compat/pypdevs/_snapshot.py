"""A model as it was before its run, to be restored into the user's own objects."""

from collections.abc import Iterable
from copy import deepcopy
from typing import Any

from devs.compat.pypdevs._checks import fault
from devs.compat.pypdevs.DEVS import BaseDEVS, tree


class Snapshot:
    """Models, ports and whatever is ``shared`` keep their identity; all else is copied."""

    def __init__(self, root: BaseDEVS, shared: Iterable[object]) -> None:
        self._models = list(tree(root))
        ports = [port for model in self._models for port in model.ports]
        self._kept = {id(item): item for item in (*self._models, *ports, *shared)}
        self._saved = self._copied([vars(model) for model in self._models])

    def restore(self) -> None:
        for model, attributes in zip(self._models, self._copied(self._saved), strict=True):
            vars(model).clear()
            vars(model).update(attributes)

    def _copied(self, attributes: list[dict[str, Any]]) -> list[dict[str, Any]]:
        memo = dict(self._kept)
        copies: list[dict[str, Any]] = []
        for model, own in zip(self._models, attributes, strict=True):
            copies.append({})
            for name, value in own.items():
                try:
                    copies[-1][name] = deepcopy(value, memo)
                except Exception as error:
                    rule = f"setAllowLocalReinit() cannot copy its attribute {name!r}: {error}"
                    raise fault(model, rule) from error
        return copies
