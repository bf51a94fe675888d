"""Text that PythonPDEVS would evaluate as code, of which the layer reads only literals."""

import ast
import warnings


def literal(text: str, otherwise: object) -> object:
    """The value of a Python literal, or ``otherwise`` if the text is none."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.literal_eval(text)
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return otherwise
