"""Identifying a universe's parameters from counts or from statistics."""

from ecology.huffaker.fitting.journal import Journal
from ecology.huffaker.fitting.search import Effort, Fit, fit
from ecology.huffaker.fitting.targets import Target

__all__ = ["Effort", "Fit", "Journal", "Target", "fit"]
