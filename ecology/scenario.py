"""The keys that the scenarios of every system share."""

from typing import Annotated, Self

from pydantic import Field, field_validator

from ecology.schema import Section, is_whole, refusal, text, whole

FORMAT = 1
MAX_RUNS = 100_000

Name = Annotated[str, text(1, 100)]
"""The type of ``name``, ``system`` and ``model``. The catalog checks the last two."""


class RunSettings(Section):
    """The table ``[run]`` of a scenario: how often it is run, and from which seed.

    Attributes
    ----------
    seed : int or None
        The seed of a study, from 0 to 2**63 - 1. With None, the default, each study draws its own.
    runs : int
        The number of runs in a study, from 1 to 100,000. The default is 20, or 1 for mussels.
    """

    seed: Annotated[int, whole(0, 2**63 - 1)] | None = Field(
        default=None, examples=[1], description="without one, each study draws its own"
    )
    runs: Annotated[int, whole(1, MAX_RUNS)] = 20


class BaseScenario(Section):
    """The base class of scenarios, with the keys that every system has.

    A scenario is an immutable Pydantic model. The path of an attribute is its dotted key in a file:
    ``scenario.run.seed`` is ``run.seed``. A system's subclass adds its own keys, and gives defaults
    to ``system``, ``name`` and ``model``.

    Attributes
    ----------
    format : int
        The version of the file layout, which is 1. A newer one is refused.
    system : str
        The system that the scenario belongs to: a key of `ecology.families.PACKAGES`.
    name : str
        Shown in tables and pictures; up to 100 characters. A file without one gets its own name.
    description : str
        Up to 2,000 characters. Empty by default.
    model : str
        Which of the system's models a study runs.
    run : RunSettings
        The seed and the number of runs.

    Raises
    ------
    pydantic.ValidationError
        If the constructor gets an unknown key or a value that is not allowed. The loaders raise
        `EcologyError` in its place.

    Examples
    --------
    >>> from ecology.scenario import BaseScenario, Name
    >>> from ecology.schema import Probability
    >>> class Coin(BaseScenario):
    ...     system: Name = "coins"
    ...     name: Name = "coin"
    ...     model: Name = "toss"
    ...     bias: Probability = 0.5
    >>> coin = Coin(bias=0.3)
    >>> coin.bias, coin.run.runs
    (0.3, 20)
    """

    format: int = Field(default=FORMAT, description="version of this file's layout")
    system: Name
    name: Name
    description: Annotated[str, text(0, 2000, lines=True)] = ""
    model: Name
    run: RunSettings = RunSettings()

    def with_run(self, **changes: int) -> Self:
        """Copy the scenario, with another seed or number of runs.

        Parameters
        ----------
        **changes : int
            ``seed``, ``runs`` or both. Their ranges are not checked here.

        Returns
        -------
        BaseScenario
            A scenario of the same class.

        Raises
        ------
        TypeError
            If there is any other keyword.

        Examples
        --------
        >>> from ecology.catalog import load_scenario
        >>> load_scenario("huffaker-1958").with_run(seed=7, runs=3).run
        RunSettings(seed=7, runs=3)
        """
        if unknown := sorted(changes.keys() - type(self.run).model_fields.keys()):
            raise TypeError(f"with_run() takes seed and runs, not {unknown[0]}")
        return self.model_copy(update={"run": self.run.model_copy(update=changes)})

    @field_validator("format", mode="plain")
    @classmethod
    def _check_format(cls, value: object) -> int:
        if is_whole(value, FORMAT + 1, 2**63):
            raise ValueError(
                f"is {value}, newer than this version reads (format {FORMAT}); upgrade devs-ecology"
            )
        if not is_whole(value, FORMAT, FORMAT):
            raise refusal(str(FORMAT), value)
        return FORMAT
