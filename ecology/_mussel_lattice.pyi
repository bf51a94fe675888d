from numpy.random import Generator

from ecology.mussels.automaton import Lattice

def advance(lattice: Lattice, generator: Generator, predators: float) -> int: ...
