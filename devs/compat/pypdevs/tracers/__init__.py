"""PythonPDEVS's tracers, fed by the kernel's events."""
