"""Chivers, Herbert and Gladstone's individual-based model, and its Lotka-Volterra counterpart."""

from ecology.individuals.community import Community, Run, simulate
from ecology.individuals.lotka_volterra import Orbit, solve
from ecology.individuals.scenario import Scenario, load_scenario

__all__ = ["Community", "Orbit", "Run", "Scenario", "load_scenario", "simulate", "solve"]
