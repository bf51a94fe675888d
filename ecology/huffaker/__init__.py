"""Huffaker's mite universes, after Zeigler."""

from devs._aliases import keep_old_names
from ecology.huffaker.patch.history import PatchEvent, patch_history

__all__ = ["PatchEvent", "patch_history"]

keep_old_names(__name__)
