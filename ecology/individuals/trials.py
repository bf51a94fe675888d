"""One run of each model, as the statistics and tables of a study."""

import math

import numpy as np

from ecology.individuals.community import simulate
from ecology.individuals.lotka_volterra import Floats, solve
from ecology.individuals.scenario import Scenario
from ecology.individuals.species import Stores
from ecology.study import Result, Trial


def individuals_trial(scenario: Scenario, trial: Trial) -> Result:
    """The statistics cover cycle 1 to the run's last."""
    run = simulate(scenario, trial.seed)
    spread = run.prey_store_sd[1:][run.prey[1:] > 0]
    return Result(
        statistics={
            "coexistence": run.coexistence,
            "cycles": run.cycles,
            **_levels(run.prey[1:], run.predators[1:]),
            "prey_store_sd": float(spread.mean()) if len(spread) else math.nan,
        },
        tables={
            "series": {
                "cycle": np.arange(run.cycles + 1),
                "prey": run.prey,
                "predators": run.predators,
                "prey_store_sd": run.prey_store_sd,
            }
        },
        outcomes={"outcome": run.outcome},
        transitions=run.transitions,
    )


def equations_trial(scenario: Scenario, trial: Trial) -> Result:
    """The statistics cover the time after any halving."""
    orbit = solve(scenario)
    settled = orbit.settled()
    return Result(
        statistics={**_levels(settled.prey, settled.predators), "period": settled.period},
        tables={"series": {"time": orbit.time, "prey": orbit.prey, "predators": orbit.predators}},
        transitions=orbit.transitions,
    )


def _levels(prey: Floats | Stores, predators: Floats | Stores) -> dict[str, float]:
    return {
        f"{name}_{species}": float(getattr(counts, name)()) if len(counts) else math.nan
        for name in ("mean", "min", "max")
        for species, counts in [("prey", prey), ("predators", predators)]
    }
