"""The time advance of a passive model."""

from devs import INFINITY

__all__ = ["INFINITY"]
