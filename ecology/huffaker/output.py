"""The folder of results of a patch model."""

from pathlib import Path
from typing import TYPE_CHECKING

from ecology import output
from ecology import study as general
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.study import MAPS as MAPS
from ecology.huffaker.study import Study
from ecology.huffaker.study import map_days as map_days

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILES = ("census.csv", "scenario.toml", "populations.png", "maps.png", "replay.html")
COLUMNS = ("day", "prey", "predators", "prey_cells", "predator_cells")


def check_folder(folder: Path, *, overwrite: bool = False) -> None:
    """Raise ``EcologyError`` unless results can go into the folder. Leaves nothing behind."""
    output.check_folder(folder, FILES, overwrite=overwrite)


def write_results(study: Study, folder: Path, *, overwrite: bool = False) -> tuple[str, ...]:
    """Write all of ``FILES`` or none, and return their names. The study must have maps."""
    return output.write_files(folder, output.study_files(study.general), overwrite=overwrite)


def populations(study: general.Study[Scenario]) -> "Figure":
    """The picture in ``populations.png``."""
    from ecology.huffaker import plots  # Matplotlib is slow to load, and only needed here.

    return plots.populations(Study.of(study))


def maps(study: general.Study[Scenario]) -> "Figure":
    """The picture in ``maps.png``."""
    from ecology.huffaker import plots

    return plots.maps(Study.of(study))
