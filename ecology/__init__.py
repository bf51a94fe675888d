"""Predator-prey studies, built on the public interface of ``devs``."""
