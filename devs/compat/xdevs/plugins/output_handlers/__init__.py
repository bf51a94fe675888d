"""Output handlers."""
