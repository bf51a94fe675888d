"""Pictures of a study of a mussel bed."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import StrMethodFormatter

from ecology import figures
from ecology.mussels import ode
from ecology.mussels.parameters import Parameters
from ecology.mussels.scenario import Scenario
from ecology.mussels.simulation import Map
from ecology.study import Study

SIZE = "size S, mm per cell"
PREDATORS = "predators P, per cell"
MOST_PATHS = 30
MOST_DISCS = 20_000  # more would be smaller than a few pixels


def series(study: Study[Scenario]) -> Figure:
    """S, P and N over time."""
    columns = {"size": SIZE, "predators": PREDATORS, "mussels": "mussels N, per cell"}
    return figures.series(study, columns)


def phase(study: Study[Scenario]) -> Figure:
    """The paths in the plane of S and P, with the equations' equilibria."""
    p = study.scenario.parameters
    figure, (axes,) = figures.panels(figures.title(study, "phase plane"), size=(7.5, 5))
    first, *others = (result.tables["census"] for result in study.results[:MOST_PATHS])
    for census in others:
        axes.plot(census["size"], census["predators"], color=figures.PREY, lw=0.5, alpha=0.15)
    axes.plot(
        first["size"], first["predators"], color=figures.PREY, lw=1.8, label="run 1", zorder=3
    )
    axes.plot(first["size"][0], first["predators"][0], "s", color=figures.PREY, label="start")
    sizes = np.linspace(0, p.maximum_size * p.capacity, 400)
    steady = [p.steady_predators(size) for size in sizes]
    axes.plot(sizes, steady, color=figures.PREDATORS, lw=1, ls="--", label="dP/dt = 0")
    points = ode.equilibria(p)
    for stable in {point.stable for point in points}:
        axes.plot(
            [point.size for point in points if point.stable == stable],
            [point.predators for point in points if point.stable == stable],
            "ko",
            zorder=4,
            markerfacecolor="black" if stable else "white",
            label=f"{'stable' if stable else 'unstable'} equilibrium of the equations",
        )
    axes.set(xlabel=SIZE, ylabel=PREDATORS)
    axes.legend(frameon=False)
    return figure


def bifurcation(study: Study[Scenario]) -> Figure:
    """The equilibria against the attack rate."""
    figure, (axes,) = figures.panels(figures.title(study, "equilibria"), size=(7.5, 5))
    draw_bifurcation(axes, study.scenario.parameters)
    return figure


def bed(study: Study[Scenario]) -> Figure:
    """The first run's bed on a few days, and its last sizes and row means."""
    scenario, result = study.scenario, study.results[0]
    maps, full = result.detail, scenario.parameters.maximum_size
    figure = Figure(figsize=(10, 6.2), layout="constrained")
    figure.suptitle(figures.title(study, "the bed of run 1"), parse_math=False)
    halves = figure.add_gridspec(2, 1, height_ratios=(4, 3))
    above, below = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    frames = above.subplots(1, len(maps), squeeze=False)[0]
    for axes, (day, layout) in zip(frames, maps.items(), strict=True):
        drawn = draw_map(axes, layout, scenario)
        axes.set_title(f"day {day:,.0f}")
    above.colorbar(drawn, ax=list(frames), label="size, mm", shrink=0.8)

    classes, profile = below.subplots(1, 2)
    sizes, rows = result.tables["sizes"], result.tables["rows"]
    classes.stairs(sizes["mussels"], [*sizes["from_size"], full], fill=True, color=figures.PREY)
    classes.set(xlabel="size on the last day, mm", ylabel="mussels")
    profile.stairs(rows["size"], baseline=None, color=figures.PREY)
    profile.set(xlabel="row, from the top", ylabel="mm per cell on the last day", ylim=(0, None))
    for axes in (classes, profile):
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def draw_bifurcation(axes: Axes, p: Parameters) -> None:
    """The curve of equilibria, with its folds and the equilibria at the attack rate of `p`."""
    curve, folds = ode.bifurcation(p), ode.folds(p) if p.arrival_rate else []
    for stable, style, label in ((True, "-", "stable"), (False, "--", "unstable")):
        sizes = [point.size if point.stable == stable else np.nan for point in curve]
        if not np.isnan(sizes).all():
            rates = [point.attack_rate for point in curve]
            axes.plot(rates, sizes, style, color=figures.PREY, label=label)
    if p.attack_rate:
        sizes = [point.size for point in ode.equilibria(p)]
        label = f"attack rate {p.attack_rate:g}"
        axes.plot([p.attack_rate] * len(sizes), sizes, "o", color=figures.PREDATORS, label=label)
    marks = [p.attack_rate or 1, *(min(max(fold.attack_rate, 1e-6), 1e6) for fold in folds)]
    axes.set_xlim(min(marks) / 8, max(marks) * 3)
    axes.set(xscale="log", xlabel="attack rate, cells per predator and day", ylabel=SIZE)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    if curve or p.attack_rate:
        axes.legend(frameon=False, loc="center left")


def draw_map(axes: Axes, layout: Map, scenario: Scenario) -> AxesImage | EllipseCollection:
    """A lattice image or, in continuous space, each mussel to scale."""
    full, (rows, columns) = scenario.parameters.maximum_size, layout.shape
    drawn: AxesImage | EllipseCollection
    if scenario.in_continuous_space and len(layout.size) <= MOST_DISCS:
        drawn = discs = EllipseCollection(
            layout.size / full,
            layout.size / full,
            0,
            units="xy",
            offsets=np.column_stack([layout.x, layout.y]),
            offset_transform=axes.transData,
            array=layout.size,
            norm=Normalize(0, full),
        )
        axes.add_collection(discs)
        axes.set(xlim=(0, columns), ylim=(rows, 0), aspect="equal")
    else:
        cells = np.ma.masked_equal(layout.lattice, 0)
        drawn = axes.imshow(cells, vmin=0, vmax=full, extent=(0, columns, rows, 0))
    axes.locator_params(integer=True, nbins=4)
    drawn.set_cmap("viridis_r")
    return drawn
