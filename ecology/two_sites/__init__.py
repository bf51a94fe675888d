"""Two Lotka-Volterra sites joined by dispersal, after Dixon D. Jones (1975)."""

from ecology.two_sites.scenario import Scenario
from ecology.two_sites.sites import Site, TwoSites
from ecology.two_sites.solvers import simulate
from ecology.two_sites.trajectory import Trajectory

__all__ = ["Scenario", "Site", "Trajectory", "TwoSites", "simulate"]
