"""A universe: a patch for each cell, joined by migration, and tended by the experimenter."""

from devs._aliases import keep_old_names
from ecology.huffaker.patch.history import MODELS
from ecology.huffaker.universe.model import Run, Universe, simulate

__all__ = ["MODELS", "Run", "Universe", "simulate"]

keep_old_names(__name__)
