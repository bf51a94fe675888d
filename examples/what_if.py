"""Save a clinic at noon, then try the same afternoon with and without a coach party."""

from pathlib import Path
from tempfile import TemporaryDirectory

from devs import Simulator
from devs.blocks import Exponential, Network, Sink, Source, Station, Triangular

NOON, CLOSING = 240, 540  # minutes since opening


def afternoon(checkpoint: Path, party: int) -> list[float]:
    """The length of the line at each hour."""
    sim = Simulator.load(checkpoint)
    assert isinstance(sim.model, Network)
    doctors = sim.model["doctors"]
    for number in range(party):
        sim.inject(doctors.inp, f"tourist {number}")
    lengths = []
    for time in range(NOON, CLOSING + 1, 60):
        sim.run(until=time)
        lengths.append(doctors.queue_length.value)
    return lengths


def main() -> None:
    door = Source("door", every=Exponential(mean=6))
    doctors = Station("doctors", service=Triangular(4, 8, 18), servers=2)
    sim = Simulator(Network("clinic", door, doctors, Sink("home")), seed=1)
    sim.run(until=NOON)

    with TemporaryDirectory() as folder:
        checkpoint = Path(folder, "noon.checkpoint")
        sim.save(checkpoint)  # with the random streams, so the same patients come each time
        print("patients waiting, by the hour from noon")
        for party in (0, 5, 15):
            print(f"party of {party:2}:", *(f"{n:3.0f}" for n in afternoon(checkpoint, party)))


if __name__ == "__main__":
    main()
