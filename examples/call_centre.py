"""How many agents does a call centre need? Blocks, checked against Erlang's formula."""

from math import factorial

from devs import Simulator
from devs.blocks import Exponential, Network, Sink, Source, Station

CALLS_A_MINUTE = 2.0
MINUTES_A_CALL = 3.0


def erlang_wait(agents: int) -> float:
    """The mean wait in an M/M/c queue."""
    load = CALLS_A_MINUTE * MINUTES_A_CALL
    all_busy = load**agents / factorial(agents) * agents / (agents - load)
    some_free = sum(load**busy / factorial(busy) for busy in range(agents))
    return all_busy / (all_busy + some_free) * MINUTES_A_CALL / (agents - load)


def main() -> None:
    print("agents  busy  mean wait in minutes (95% interval)  Erlang")
    for agents in range(7, 11):
        calls = Source("calls", every=Exponential(rate=CALLS_A_MINUTE))
        desks = Station("desks", service=Exponential(mean=MINUTES_A_CALL), servers=agents)
        centre = Network("centre", calls, desks, Sink("done"), warm_up=500)
        Simulator(centre, seed=1).run(until=100_000)
        low, high = desks.wait.interval()
        wait = f"{desks.wait.mean:.3f} ({low:.3f} to {high:.3f})"
        print(f"{agents:6}  {desks.utilisation:4.0%}  {wait:35}  {erlang_wait(agents):.3f}")


if __name__ == "__main__":
    main()
