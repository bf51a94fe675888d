"""The tables, plots and replay of Huffaker's studies."""
