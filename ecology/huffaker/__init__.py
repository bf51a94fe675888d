"""Huffaker's mite universes, after Zeigler."""

from ecology.huffaker.history import PatchEvent, patch_history

__all__ = ["PatchEvent", "patch_history"]
