"""Models that follow differential or difference equations, and couple to any other model."""

from devs._aliases import keep_old_names
from devs.continuous.crossing import Crossing
from devs.continuous.fixed_step import FixedStep
from devs.continuous.function import Function
from devs.continuous.jumps import Repeating
from devs.continuous.ode import ODE
from devs.continuous.qss import QSS1, QSS2
from devs.continuous.signal import Signal, sample
from devs.continuous.system import QuantisedSystem

__all__ = [
    "ODE",
    "QSS1",
    "QSS2",
    "Crossing",
    "FixedStep",
    "Function",
    "QuantisedSystem",
    "Repeating",
    "Signal",
    "sample",
]

keep_old_names(__name__)
