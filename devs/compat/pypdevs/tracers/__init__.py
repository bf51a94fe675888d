"""PythonPDEVS's tracers."""
