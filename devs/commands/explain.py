"""``devs explain``."""

from typing import Annotated

import typer

from devs import INFINITY
from devs.commands import options
from devs.commands.loading import CommandError
from devs.explain import STEPS, Explainer

# A factor just below 1: close enough that no event falls between t * JUST_BEFORE and t, yet
# outside the clock's rounding tolerance when it counts ticks.
JUST_BEFORE = 1 - 2.0**-48


def explain(
    target: options.Target,
    until: options.Until = None,
    steps: options.Steps = None,
    since: Annotated[float | None, options.time_option("Run silently up to this time.")] = None,
    paths: options.Paths = None,
    inject: options.Inputs = None,
    seed: Annotated[int | None, typer.Option(metavar="S", min=0, help="By default, 1.")] = None,
    formalism: options.Formalism = None,
    engine: options.Engine = None,
    resolution: options.Resolution = None,
    resume: options.Resume = None,
) -> None:
    """Tell, step by step, what a model does and why.

    Without --until or --steps, it tells 20 steps.
    """
    end = INFINITY if until is None else until
    if since is not None and (since > end or since == INFINITY):
        raise CommandError("--since must be finite, and no later than --until")
    setup = options.Setup(target, resume, seed, formalism, engine, resolution)
    prepared = setup.prepare(default_seed=1)
    with setup.reporting(), setup.start(prepared) as simulator:
        for given in options.parse_inputs(simulator.model, inject or ()):
            simulator.inject(*given)
        if since is not None and since * JUST_BEFORE > simulator.now:
            simulator.run(since * JUST_BEFORE, progress=options.is_terminal(), move_clock=False)
        if not simulator.ended:
            simulator.add_tracer(Explainer(paths=paths))
            simulator.run(end, max_steps=STEPS if until is None and steps is None else steps)
    typer.echo(f"{options.ending(simulator, until, steps)[1]} Seed {simulator.seed}.")
    options.warn_of_unmatched(simulator.model, paths or ())
