"""The replay of a study's first run: the oranges and mites, beside the population curves."""

import math
from base64 import b64encode
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs.pictures import replay_page, web_file
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.universe.film import STEPS, Film
from ecology.study import Study

MAX_POINTS = 2_000


def page(study: Study[Scenario]) -> str:
    """The HTML of ``replay.html``. The study must have been run with ``detail``."""
    scenario, first = study.scenario, study.results[0]
    census, film = first.tables["census"], first.detail.get("film")
    if film is None:  # a run made by ``simulate`` alone has only its maps
        film = Film(scenario)
        for day, layers in first.detail["maps"].items():
            film.add(day, layers)
    days = sorted(film.frames)
    is_counted = "prey" in census
    columns = ("prey", "predators") if is_counted else ("prey_cells", "predator_cells")
    curve_count = 2 if scenario.has_predators else 1
    data = {
        "shape": film.oranges.shape,
        "block": film.block,
        "steps": STEPS,
        "counted": is_counted,
        "oranges": _base64(film.oranges > 0),
        "days": days,
        "lastDay": scenario.days,
        "frames": _base64(np.array([film.frames[day] for day in days])),
        "curves": [
            {
                "name": name,
                "unit": "per orange equivalent" if is_counted else "cells",
                "points": _points(census[column]),
                "values": _rounded(census[column][days]),
            }
            for name, column in zip(("Prey", "Predators"), columns, strict=True)
        ][:curve_count],
    }
    notes = [f"Run 1 of the {scenario.model} model, seed {study.seed}."]
    if film.shelves < scenario.grid.shelves:
        notes.append(f"Shelves 1 to {film.shelves} of {scenario.grid.shelves} are shown.")
    if film.block > 1:
        notes.append(f"A tile is the mean over the oranges of {film.block} by {film.block} cells.")
    if len(days) <= scenario.days:
        notes.append(f"{len(days):,} of the days are shown.")
    script, style = (web_file(__package__, f"universe.{kind}") for kind in ("js", "css"))
    return replay_page(scenario.name, " ".join(notes), data, script, style)


def _base64(values: NDArray[Any]) -> str:
    return b64encode(values.astype(np.uint8).tobytes()).decode()


def _rounded(values: NDArray[Any]) -> list[float]:
    return [float(f"{value:.6g}") for value in values]


def _points(values: NDArray[Any]) -> list[tuple[int, float]]:
    """A curve's (day, value) points. A long curve is downsampled to each bin's extremes."""
    bin_size = math.ceil(len(values) / MAX_POINTS)
    kept = {0, len(values) - 1}
    for start in range(0, len(values), bin_size):
        part = values[start : start + bin_size]
        kept |= {start + int(part.argmin()), start + int(part.argmax())}
    days = sorted(kept)
    return list(zip(days, _rounded(values[days]), strict=True))
