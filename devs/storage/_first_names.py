"""What the first release's fingerprints hold for names of this distribution that have changed.

Another package of the distribution adds its own rows when it is imported.
"""

from types import FunctionType

from devs._aliases import OLD_PATHS

# By class, the fields that it had. Those added since must not bear on a run's value.
FIELDS: dict[str, tuple[str, ...]] = {}
# The functions that data refers to as "module:function", each with the reference that it had.
REFERENCES: dict[str, str] = {}


def function_name(function: FunctionType) -> str:
    """The name that a function had, if the aliases say that it was renamed."""
    entries = (entry for row in OLD_PATHS.values() if isinstance(row, tuple) for entry in row)
    for module, _, names in (entry.partition(":") for entry in entries):
        for old, _, new in (name.partition("=") for name in names.split()):
            if (module, new) == (function.__module__, function.__qualname__):
                return old
    return function.__name__
