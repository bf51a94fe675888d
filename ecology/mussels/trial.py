"""A run as a study keeps it: statistics and tables."""

import math

import numpy as np

from ecology.mussels.scenario import Scenario
from ecology.mussels.simulation import simulate
from ecology.study import Columns, Result, Trial

SIZE_CLASSES = 20
MAPS = 3


def trial(scenario: Scenario, asked: Trial) -> Result:
    """One run. Its detail is the maps of a few evenly spaced days."""
    shown = [math.ceil(scenario.days * part / MAPS) for part in range(1, MAPS)]
    run = simulate(
        scenario, asked.seed, map_days=shown if asked.detail else (), on_day=asked.on_day
    )
    statistics = {
        "final_size": float(run.size[-1]),
        "final_mussels": float(run.mussels[-1]),
        "final_predators": float(run.predators[-1]),
        "final_day": float(run.day[-1]),
        "high": bool(run.size[-1] > scenario.high_size),
    }
    census = {"day": run.day, "size": run.size, "mussels": run.mussels, "predators": run.predators}
    tables: dict[str, Columns] = {"census": census}
    if run.maps:
        sizes, full = run.last_map.size, scenario.parameters.maximum_size
        statistics["median_size"] = float(np.median(sizes)) if sizes.size else math.nan
        statistics["large_share"] = float(np.mean(sizes > full / 2)) if sizes.size else math.nan
        counts, edges = np.histogram(sizes, SIZE_CLASSES, (0, full))
        tables["sizes"] = {"from_size": edges[:-1], "to_size": edges[1:], "mussels": counts}
        means = run.last_map.lattice.mean(axis=1)
        tables["rows"] = {"row": np.arange(len(means)), "size": means}
    if scenario.model == "ode":
        from ecology.mussels.ode import Equilibrium, equilibria  # SciPy is slow to load

        columns = zip(*equilibria(scenario.parameters), strict=True)
        tables["equilibria"] = dict(zip(Equilibrium._fields, map(np.array, columns), strict=True))
    detail = run.maps if asked.detail else None
    return Result(statistics, tables, detail=detail, transitions=run.transitions)
