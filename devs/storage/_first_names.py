"""What the first release's fingerprints hold for names of this distribution that have changed."""

from types import FunctionType

from devs._aliases import OLD_PATHS

# By class, the fields that it had. Those added since must not bear on a run's value.
FIELDS = {
    "ecology.families.Family": (
        *("about", "scenario", "models", "reproduce", "labels", "note", "columns"),
        *("parameters", "defaults", "harmless", "report"),
    ),
}

# The functions that data refers to as "module:function". Merged modules hide which was where.
REFERENCES = {
    f"ecology.{new}:{function}": f"ecology.{old}:{function}"
    for new, old, functions in (
        ("reports.study", "report", "study_table"),
        ("huffaker.catalog", "huffaker.parameter_sets", "fitted"),
        ("huffaker.reports.occupancy_plots", "huffaker.abstract_plots", "cells maps phase_plane"),
        ("huffaker.reports.plots", "huffaker.output", "maps populations"),
        ("huffaker.reports.replay", "huffaker.replay", "page"),
        ("huffaker.reports.study", "huffaker.report", "study_table"),
        ("huffaker.study", "huffaker.abstract_trials", "occupancy_trial rps_trial"),
    )
    for function in functions.split()
}


def function_name(function: FunctionType) -> str:
    """The name that a function had, if the aliases say that it was renamed."""
    entries = (entry for row in OLD_PATHS.values() if isinstance(row, tuple) for entry in row)
    for module, _, names in (entry.partition(":") for entry in entries):
        for old, _, new in (name.partition("=") for name in names.split()):
            if (module, new) == (function.__module__, function.__qualname__):
                return old
    return function.__name__
