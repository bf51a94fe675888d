"""Input handlers."""
