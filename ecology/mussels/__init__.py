"""Mussel beds in four model classes, after Donalson, Desharnais, Robles and Nisbet (2004).

The equilibria and the bifurcation curve are in ``ecology.mussels.ode``, which loads SciPy.
"""

from ecology.mussels._mussel_births import BirthDeath
from ecology.mussels.agents import Agents
from ecology.mussels.automaton import Automaton
from ecology.mussels.parameters import Parameters
from ecology.mussels.scenario import Scenario, load
from ecology.mussels.simulation import Map, Run, simulate

__all__ = [
    "Agents",
    "Automaton",
    "BirthDeath",
    "Map",
    "Parameters",
    "Run",
    "Scenario",
    "load",
    "simulate",
]
