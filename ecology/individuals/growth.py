"""How fast the prey multiply when nothing eats them, computed from the rules."""

import numpy as np

from ecology.individuals.scenario import Scenario


def prey_growth(scenario: Scenario) -> float:
    """Compute the factor by which prey without predators multiply in a cycle.

    It holds once the distribution of their stores has settled. It is the leading eigenvalue of the
    matrix that takes the number of prey with each store from one cycle to the next. That matrix has
    about ``birth_cost + tax`` rows, so large values of those are slow.

    Parameters
    ----------
    scenario : Scenario
        Gives the prey's intake, tax and cost of a birth, and the readings.

    Returns
    -------
    float
        Above 1 if the prey increase.

    Raises
    ------
    ValueError
        If a prey can gain more in a cycle than a birth costs, so that stores have no bound.

    Examples
    --------
    >>> from ecology.individuals import Scenario
    >>> from ecology.individuals.growth import prey_growth
    >>> round(prey_growth(Scenario()), 3)
    1.174
    """
    keys, readings = scenario.prey, scenario.readings
    gains = np.arange(keys.least_intake, scenario.greatest_intake + 1) - keys.tax
    if gains[-1] > keys.birth_cost:
        raise ValueError("the stores have no bound: a prey can gain more than a birth costs")
    breeding = keys.birth_cost + keys.tax
    least = keys.tax if readings.starves_below == "tax" else 0
    newborn = keys.initial_store if readings.newborn_store == "initial" else keys.birth_cost
    size = max(breeding, newborn + 1)
    matrix = np.zeros((size, size))
    for store in range(size):
        stores = store + gains
        stores = stores[stores >= least]
        parents = stores >= breeding
        matrix[:, store] = np.bincount(stores - parents * keys.birth_cost, minlength=size)
        matrix[newborn, store] += parents.sum()
    return float(np.abs(np.linalg.eigvals(matrix)).max() / len(gains))
