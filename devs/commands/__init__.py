"""The commands of ``devs``, one a module."""
