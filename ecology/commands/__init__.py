"""One module a command. Each imports NumPy and the models only once it runs: help is quick."""
