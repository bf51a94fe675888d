"""A leaky bucket fills, tips over and fills again: a differential equation with state events."""

from math import log, sqrt

from devs import Simulator
from devs.continuous import ODE

LEAK = 0.5
BRIM = 1.0


def bucket(inflow: float) -> ODE:
    """By Torricelli's law, the leak goes with the square root of the level."""
    model = ODE("bucket", [0.0], lambda t, level: [inflow - LEAK * sqrt(max(level[0], 0))])

    def tip() -> None:
        model.state[0] = 0.0

    model.event("tipped", lambda t, level: level[0] - BRIM, tip, direction=1)
    return model


def exact_period(inflow: float) -> float:
    leak_at_brim = LEAK * sqrt(BRIM)
    return 2 / LEAK**2 * (inflow * log(inflow / (inflow - leak_at_brim)) - leak_at_brim)


def main() -> None:
    for inflow in (2.0, 1.0, 0.6, 0.4):
        model = bucket(inflow)
        sim = Simulator(model)
        tips = sim.watch(model.port("tipped"))
        sim.run(until=50)
        if len(tips):
            period = tips.times[-1] / len(tips)
            print(f"inflow {inflow}: tips every {period:.4f}, exactly {exact_period(inflow):.4f}")
        else:
            print(f"inflow {inflow}: never tips; the level settles at {model.state[0]:.2f}")


if __name__ == "__main__":
    main()
