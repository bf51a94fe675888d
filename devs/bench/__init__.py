"""Benchmark workloads, and timing of any model. ``devs bench`` is their command line."""
