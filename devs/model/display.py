"""How notebooks show the kernel's objects. This is the one import that leads up the floors."""

from importlib import import_module
from typing import Any


def for_notebook(renderer: str, subject: object) -> Any:
    """What the function of that name in ``devs.pictures.notebook`` makes of ``subject``."""
    return getattr(import_module("devs.pictures.notebook"), renderer)(subject)
