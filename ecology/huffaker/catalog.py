"""Finding a scenario: one of Huffaker's universes by name, or a user's file by path."""

import os
from collections.abc import Sequence

from ecology.catalog import load_as, to_toml
from ecology.huffaker.scenario import Scenario

__all__ = ["NAMES", "load_scenario", "to_toml"]

NAMES = ("huffaker-1958", "huffaker-1963", "huffaker-simple", "huffaker-prey-only")


def load_scenario(
    name_or_path: str | os.PathLike[str],
    settings: Sequence[str] = (),
    *,
    parameters: str = "published",
) -> Scenario:
    """Read a built-in universe or a TOML file, then apply "KEY=VALUE" `settings` in order.

    Any fault raises `EcologyError`.
    """
    return load_as(Scenario, name_or_path, settings, parameters=parameters)
