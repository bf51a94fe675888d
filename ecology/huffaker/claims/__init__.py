"""Huffaker's and Zeigler's published claims, each checked against our models."""

from devs._aliases import keep_old_names
from ecology.huffaker.claims.universe import reproduce

__all__ = ["reproduce"]

keep_old_names(__name__)
