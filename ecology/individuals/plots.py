"""Time series and phase planes of the individuals study."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecology import figures
from ecology.individuals.scenario import Scenario
from ecology.study import Columns, Study

_HEADINGS = {"prey": "prey", "predators": "predators", "prey_store_sd": "s.d. of prey stores"}


def series(study: Study[Scenario]) -> Figure:
    """Both populations through time, and the spread of the prey's stores if there are any."""
    columns = _first_run(study)
    return figures.series(study, {key: text for key, text in _HEADINGS.items() if key in columns})


def phase_plane(study: Study[Scenario]) -> Figure:
    """Predators against prey, in the first run."""
    figure, (axes,) = figures.panels(figures.title(study, "phase plane"), size=(7, 5.2))
    prey, predators = (_first_run(study)[key] for key in ("prey", "predators"))
    axes.plot(prey, predators, color=figures.PREY, linewidth=0.8)
    axes.plot(prey[0], predators[0], "o", color="black", label="start")
    axes.plot(prey[-1], predators[-1], "s", color=figures.PREDATORS, label="end")
    if study.scenario.model == "lotka-volterra":
        axes.plot(*study.scenario.equations.equilibrium, "+", color="black", label="equilibrium")
    axes.set(xlabel="prey", ylabel="predators", xlim=(0, None), ylim=(0, None))
    axes.legend(frameon=False)
    return figure


def side_by_side(title: str, studies: Mapping[str, Study[Scenario]]) -> Figure:
    """A panel for the first run of each study, under its heading, two to a row."""
    rows = (len(studies) + 1) // 2
    figure, grid = figures.panels(title, rows, 2, size=(9, 0.6 + 2.3 * rows))
    for axes, (heading, study) in zip(grid, studies.items(), strict=True):
        _populations(axes, _first_run(study))
        axes.set_title(heading, loc="left", fontsize="medium")
    grid[1].legend(frameon=False, fontsize="small", loc="upper left")
    return figure


def _populations(axes: Axes, columns: Columns) -> None:
    time = next(iter(columns))
    for species, colour in [("prey", figures.PREY), ("predators", figures.PREDATORS)]:
        axes.plot(columns[time], columns[species], color=colour, linewidth=1, label=species)
    axes.set(xlabel=time, ylim=(0, None))
    axes.margins(x=0)


def _first_run(study: Study[Scenario]) -> Columns:
    return study.results[0].tables["series"]
