"""The two sites as coupled DEVS models, on quantised-state integrators."""

from devs import Coupled
from devs.continuous import QuantisedSystem
from ecology.errors import EcologyError
from ecology.two_sites.scenario import Scenario

SPECIES = ("predators", "prey")
# A relative quantum needs an absolute minimum. A population that starts at zero takes steps
# through every order of magnitude above that minimum, so it gets a larger one.
FLOOR, FLOOR_FROM_ZERO = 1e-100, 1e-12


class Site(QuantisedSystem):
    """One site as a DEVS model, whose two populations are quantised-state integrators.

    It sends its populations on the ports ``predators`` and ``prey``, and their outflows on
    ``predators_out`` and ``prey_out``. It takes the other site's outflows on ``predators_in`` and
    ``prey_in``, and that site's populations on ``far_predators`` and ``far_prey``. An input that is
    not coupled stays 0.

    Parameters
    ----------
    number : {1, 2}
        Which of the scenario's sites this is. The model is named "site1" or "site2".
    scenario : Scenario
        The rates, the start and the quantum.
    order : {1, 2}, default 2
        The order of the method: QSS1 or QSS2.

    Raises
    ------
    EcologyError
        If ``number`` is not 1 or 2.
    devs.ModelError
        If ``order`` is not 1 or 2.

    Examples
    --------
    A site without prey or dispersal loses its predators at the rate 1.

    >>> from devs import Simulator
    >>> from ecology.two_sites import Scenario, Site
    >>> site = Site(1, Scenario(start=(1, 0, 0, 0), k=(0, 0, 0, 0)))
    >>> Simulator(site).run(until=1)
    >>> round(site.state["predators"], 2)
    0.37
    """

    def __init__(self, number: int, scenario: Scenario, order: int = 2) -> None:
        if number not in (1, 2):
            raise EcologyError(f"a site's number must be 1 or 2, not {number!r}")
        equations = scenario.equations()
        growth, outflow = equations.growth, equations.outflow
        predator_index, prey_index = 2 * number - 2, 2 * number - 1
        start = {"predators": scenario.start[predator_index], "prey": scenario.start[prey_index]}

        def predator_rate(
            predators: float, prey: float, predators_in: float, predators_out: float
        ) -> float:
            return growth(predator_index, predators, prey) + predators_in - predators_out

        def prey_rate(prey: float, predators: float, prey_in: float, prey_out: float) -> float:
            return growth(prey_index, prey, predators) + prey_in - prey_out

        def predators_out(predators: float, prey: float, far_prey: float) -> float:
            return outflow(predator_index, predators, prey, far_prey)

        def prey_out(prey: float, predators: float, far_predators: float) -> float:
            return outflow(prey_index, prey, predators, far_predators)

        super().__init__(
            f"site{number}",
            {"predators": predator_rate, "prey": prey_rate},
            start,
            quantum={name: FLOOR if size else FLOOR_FROM_ZERO for name, size in start.items()},
            relative=scenario.relative_quantum(order),
            order=order,
            inputs=dict.fromkeys(["predators_in", "prey_in", "far_predators", "far_prey"], 0.0),
            outputs={"predators_out": predators_out, "prey_out": prey_out},
        )


class TwoSites(Coupled):
    """Two `Site` models coupled to each other, to give to a `Simulator`.

    It does not stop at the scenario's ``duration`` or ``limit``, so give ``run`` an ``until``.

    Parameters
    ----------
    scenario : Scenario
        The rates, the start and the quantum. Its key ``model`` is not read.
    order : {1, 2}, default 2
        The order of the method: QSS1 or QSS2.
    name : str, default "two_sites"
        The name of the model.

    Attributes
    ----------
    sites : (Site, Site)
        Sites 1 and 2.

    Raises
    ------
    devs.ModelError
        If ``order`` is not 1 or 2.

    Examples
    --------
    Site 1 starts empty, and dispersal fills it.

    >>> from devs import Simulator
    >>> from ecology.two_sites import Scenario, TwoSites
    >>> model = TwoSites(Scenario(start=(0, 0, 1, 1), quantum=0.01))
    >>> Simulator(model).run(until=0.5)
    >>> [size > 0.1 for size in model.state]
    [True, True, True, True]
    """

    def __init__(self, scenario: Scenario, order: int = 2, name: str = "two_sites") -> None:
        super().__init__(name)
        self.sites = self.add(Site(1, scenario, order)), self.add(Site(2, scenario, order))
        for here, there in (self.sites, self.sites[::-1]):
            for species in SPECIES:
                self.connect(here.port(f"{species}_out"), there.port(f"{species}_in"))
                self.connect(here.port(species), there.port(f"far_{species}"))

    @property
    def state(self) -> list[float]:
        """A list of the predators and the prey of site 1 now, and then those of site 2."""
        return [size for site in self.sites for size in site.state.values()]
