"""The keys that the scenarios of every system share."""

from typing import Annotated, Self

from pydantic import Field, field_validator

from ecology.schema import Section, is_whole, refusal, text, whole

FORMAT = 1
MAX_RUNS = 100_000

Name = Annotated[str, text(1, 100)]
"""The type of ``name``, ``system`` and ``model``. The catalog checks the last two."""


class RunSettings(Section):
    """How the experiment is repeated."""

    seed: Annotated[int, whole(0, 2**63 - 1)] | None = Field(
        default=None, examples=[1], description="without one, each study draws its own"
    )
    runs: Annotated[int, whole(1, MAX_RUNS)] = 20


class BaseScenario(Section):
    """A system's scenario adds its own keys, and gives defaults to the three names."""

    format: int = Field(default=FORMAT, description="version of this file's layout")
    system: Name
    name: Name
    description: Annotated[str, text(0, 2000, lines=True)] = ""
    model: Name
    run: RunSettings = RunSettings()

    def with_run(self, **changes: int) -> Self:
        """The same scenario with another ``seed`` or number of ``runs``."""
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
