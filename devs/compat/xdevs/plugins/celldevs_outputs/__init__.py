"""The delays of cells."""
