"""Runs of the occupancy and RPS models, in the form that all systems share."""

from ecology.huffaker.film import Film
from ecology.huffaker.occupancy import simulate_occupancy
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.study import census_result, map_days
from ecology.huffaker.universe import Run
from ecology.study import Result, Trial


def occupancy_trial(scenario: Scenario, trial: Trial) -> Result:
    """One run of the occupancy model. Its detail is the maps and the film of the grid."""
    days = map_days(scenario.days) if trial.detail else ()
    film = Film(scenario) if trial.detail else None
    return _result(
        simulate_occupancy(scenario, trial.seed, map_days=days, on_day=trial.on_day, film=film)
    )


def rps_trial(scenario: Scenario, trial: Trial) -> Result:
    """The one run that the RPS model has."""
    from ecology.huffaker.rps import simulate_rps  # SciPy's solvers are slow to load.

    return _result(simulate_rps(scenario))


def _result(run: Run) -> Result:
    return census_result(
        run.census,
        run.coexistence,
        detail={"maps": run.maps, "film": run.film},
        transitions=run.transitions,
        seconds=run.seconds,
    )
