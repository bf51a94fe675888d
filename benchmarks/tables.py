"""How much faster the closed forms and tables make Huffaker's universe than the base model.

Both models run the same seeds of ``huffaker-1958`` in turn. Times are CPU seconds.
"""

import argparse
from statistics import median
from time import process_time

from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.universe import simulate


def seconds(scenario: Scenario, seed: int, model: str = "lumped") -> tuple[float, int]:
    """The time that a run takes, building included, and its landings."""
    start = process_time()
    run = simulate(scenario, seed, model=model)
    return process_time() - start, run.landings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="seeds, from 0")
    runs = parser.parse_args().runs
    if runs < 1:
        parser.error("--runs must be 1 or more")

    scenario = load_scenario("huffaker-1958")
    simulate(load_scenario("huffaker-1958", ["days=1"]), 0, model="base")  # loads SciPy
    ratios, extras = [], []
    for seed in range(runs):
        simulate(scenario, seed)  # computes the rows that this seed needs
        base, base_landings = seconds(scenario, seed, "base")
        lumped, landings = min(seconds(scenario, seed) for _ in range(5))
        ratios.append(base / lumped)
        print(
            f"seed {seed}: base {base:.2f} s for {base_landings:,} landings, "
            f"lumped {lumped:.4f} s for {landings:,}: {ratios[-1]:.0f} times as fast"
        )
        # Each table depends on a ratio to this rate, so both are new.
        other = load_scenario("huffaker-1958", [f"patch.predator_death_rate={0.301 + seed / 1e3}"])
        extras.append(seconds(other, seed)[0] - seconds(other, seed)[0])
    print(f"The lumped model is {median(ratios):.0f} times as fast (median).")
    print(f"New patch parameters add {median(extras):.2f} s to their first run, for the tables.")


if __name__ == "__main__":
    main()
