"""Predator-prey studies, built on the public interface of ``devs``."""

from devs import _aliases

# The import paths of earlier releases. ``devs._aliases`` explains the rows.
_aliases.OLD_PATHS |= {
    "ecology._agenda": "ecology.huffaker.universe._agenda",
    "ecology._census": "ecology.huffaker.universe._census",
    "ecology._courses": "ecology.huffaker.patch._courses",
    "ecology._dynamics": "ecology.huffaker.patch._dynamics",
    "ecology._lookup": "ecology.huffaker.patch._lookup",
    "ecology._migration": "ecology.huffaker.universe._migration",
    "ecology._mussel_births": "ecology.mussels._mussel_births",
    "ecology._mussel_lattice": "ecology.mussels._mussel_lattice",
    "ecology._orbits": "ecology.huffaker.patch._orbits",
    "ecology._patch": "ecology.huffaker.patch._patch",
    "ecology._two_sites": "ecology.two_sites._two_sites",
    "ecology.huffaker.abstract_claims": "ecology.huffaker.claims.occupancy",
    "ecology.huffaker.abstract_keys": "ecology.huffaker.occupancy_keys",
    "ecology.huffaker.abstract_plots": "ecology.huffaker.reports.occupancy_plots",
    "ecology.huffaker.agreement_report": "ecology.huffaker.reports.agreement",
    "ecology.huffaker.base": "ecology.huffaker.patch.equations",
    "ecology.huffaker.dynamics": "ecology.huffaker.patch.dynamics",
    "ecology.huffaker.film": "ecology.huffaker.universe.film",
    "ecology.huffaker.hierarchy": "ecology.huffaker.reports.hierarchy",
    "ecology.huffaker.history": "ecology.huffaker.patch.history",
    "ecology.huffaker.husbandry": "ecology.huffaker.universe.husbandry",
    "ecology.huffaker.messages": "ecology.huffaker.patch.messages",
    "ecology.huffaker.neighbourhood": "ecology.huffaker.occupancy.neighbourhood",
    "ecology.huffaker.patch_claims": "ecology.huffaker.claims.patch",
    "ecology.huffaker.patch_plots": "ecology.huffaker.reports.patch_plots",
    "ecology.huffaker.replay": "ecology.huffaker.reports.replay",
    "ecology.huffaker.states": "ecology.huffaker.patch.states",
    "ecology.huffaker.tables": "ecology.huffaker.patch.tables",
    "ecology.layout": "ecology.console",
    "ecology.output": "ecology.reports.folder",
    "ecology.report": "ecology.reports.study",
    "ecology.sweep_report": "ecology.reports.sweep",
    "ecology.cli.*": ("ecology._retired: Model Parameters",),
    "ecology.huffaker.abstract_trials": ("ecology.huffaker.study",),
    "ecology.huffaker.census": ("ecology.huffaker.universe._census: Census",),
    "ecology.huffaker.claims.*": ("ecology.huffaker.claims.universe",),
    "ecology.huffaker.migration": ("ecology.huffaker.universe._migration: Migration",),
    "ecology.huffaker.models": ("ecology.huffaker.patch.history",),
    "ecology.huffaker.occupancy.*": ("ecology.huffaker.occupancy.model",),
    "ecology.huffaker.output": (
        "ecology._retired: COLUMNS FILES Scenario Study check_folder write_results",
        "ecology.huffaker.reports.plots: maps populations",
        "ecology.huffaker.study: MAPS map_days",
    ),
    "ecology.huffaker.parameter_sets": ("ecology.huffaker.catalog",),
    "ecology.huffaker.plots": (
        "ecology._retired: Study maps populations",
        "ecology.huffaker.reports.plots",
    ),
    "ecology.huffaker.report": (
        "ecology._retired: Study comparison scenario_table summary",
        "ecology.huffaker.reports.study",
    ),
    "ecology.huffaker.study.*": (
        "ecology._retired: Study run_study",
        "ecology.study: Estimate run_seed",
    ),
    "ecology.huffaker.universe.*": ("ecology.huffaker.universe.model",),
    "ecology.progress": ("ecology.console", "devs.progress: SECONDS_BETWEEN_LINES"),
    "ecology.sweep_figure": ("ecology.reports.sweep",),
    "ecology.text_file": ("ecology.catalog: read_text", "devs.text: MAX_BYTES"),
}
_aliases.keep_old_names(__name__)

# What the first release's stores hold for these names. Merged modules hide which was where.
_aliases.FIRST_FIELDS |= {
    "ecology.families.Family": (
        *("about", "scenario", "models", "reproduce", "labels", "note", "columns"),
        *("parameters", "defaults", "harmless", "report"),
    ),
}
_aliases.LATER_REFERENCES.add("ecology.huffaker.catalog:waves")
_aliases.FIRST_REFERENCES |= {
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
