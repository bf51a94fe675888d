"""Serialisation of simulations and functions: checkpoints, pickles and fingerprints."""
