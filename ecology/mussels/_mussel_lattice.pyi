from devs import RandomStream
from ecology.mussels.automaton import Lattice

def advance(lattice: Lattice, rng: RandomStream, predators: float) -> int: ...
