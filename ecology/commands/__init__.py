"""One module for each command. NumPy and the models are imported lazily, to keep help fast."""
