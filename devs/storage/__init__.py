"""Keeping simulations and functions: checkpoints, pickles and fingerprints."""
