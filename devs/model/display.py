"""Notebook display of the kernel's objects. This is the only import of a higher layer."""

from importlib import import_module
from typing import Any


def for_notebook(renderer: str, subject: object) -> Any:
    """Render ``subject`` with the function named ``renderer`` in ``devs.pictures.notebook``."""
    return getattr(import_module("devs.pictures.notebook"), renderer)(subject)
