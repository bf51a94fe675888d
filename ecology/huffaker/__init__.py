"""Huffaker's mite universes, after Zeigler."""
