"""The arguments of blocks: numbers, distributions and users' functions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Protocol

from devs._signatures import class_made_by, signature_of
from devs.blocks._draws import stream_for
from devs.blocks._job import Job
from devs.blocks._scipy import draws_from
from devs.checks import described
from devs.distributions import Constant, Distribution
from devs.errors import fault

if TYPE_CHECKING:
    from devs.compiled import CompiledAtomic


class SciPyDistribution(Protocol):
    rvs: Any


Varying = float | Callable[..., Any] | SciPyDistribution


class Rule:
    """An argument that gives a value each time: a constant, a distribution or a function.

    A function's parameters say what it gets: ``rng`` is the block's random stream, ``now``
    is the time, and one more, of any name, is the job. With ``separate_streams``, ``argument``
    names the substream, so a change to its wording changes the draws of a seed.
    """

    def __init__(self, block: CompiledAtomic, argument: str, given: Any, has_job: bool = True):
        self.argument = argument
        if isinstance(given, type) and issubclass(given, Distribution):
            raise fault(block, f"{argument} needs the parameters too: {given.__name__}(...)")
        if isinstance(given, Iterator):
            raise fault(block, f"{argument} cannot be an iterator; give lambda: next(iterator)")
        if has_job and (kind := class_made_by(given)) and kind.__init__ is Job.__init__:
            raise fault(
                block,
                f"{argument} would give each {kind.__name__} the number 0 and created=0; give a "
                f"function, such as lambda job: {kind.__name__}(job.number, job.created)",
            )
        if hasattr(given, "rvs"):
            given = _FromScipy(given)
        self.given: Callable[..., Any] = given if callable(given) else Constant(given)
        self._by_place: list[str] = []
        self._by_name: list[str] = []
        self._read_parameters(block, has_job)

    @classmethod
    def of_function(
        cls, block: CompiledAtomic, argument: str, given: Any, has_job: bool = True
    ) -> Rule:
        """Make a rule from an argument that must be a function, not a constant."""
        if not callable(given):
            example = "lambda job: ..." if has_job else "lambda: ..."
            raise fault(
                block, f"{argument} must be a function, such as {example}, not {described(given)}"
            )
        return cls(block, argument, given, has_job)

    def __call__(self, block: CompiledAtomic, job: Any) -> Any:
        if not self._by_name and len(self._by_place) == 1 and self._by_place[0] != "now":
            is_job = self._by_place[0] != "rng"
            return self.given(job if is_job else stream_for(block, block.rng, self.argument))
        offered = {"rng": stream_for(block, block.rng, self.argument), "now": block.now}
        named = {name: offered.get(name, job) for name in self._by_name}
        return self.given(*[offered.get(name, job) for name in self._by_place], **named)

    def __str__(self) -> str:
        return self.argument

    def _read_parameters(self, block: CompiledAtomic, has_job: bool) -> None:
        parameters = list(signature_of(self.given).parameters.values())
        if parameters and parameters[0].kind is parameters[0].VAR_POSITIONAL:
            self._by_place = ["job"] if has_job else []
            return
        known = ("rng", "now", "job") if has_job else ("rng", "now")
        for each in parameters:
            if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
                continue
            if each.default is each.empty and each.kind is not each.KEYWORD_ONLY:
                self._by_place.append(each.name)
            elif each.default is each.empty or each.name in known:
                self._by_name.append(each.name)
        others = [name for name in self._by_place + self._by_name if name not in ("rng", "now")]
        if len(others) > has_job:
            job = "and one more for the job" if has_job else "but there is no job yet"
            raise fault(
                block,
                f"the function for {self.argument} asks for {', '.join(others)}. It may have the "
                f"parameters rng (the block's random stream) and now (the time), {job}; "
                "for example, lambda rng: rng.uniform(1, 2)",
            )


class _FromScipy:
    def __init__(self, frozen: SciPyDistribution) -> None:
        self.frozen = frozen
        self.draws = draws_from(frozen)

    def __call__(self, rng: Any) -> Any:
        return self.draws.value(rng)

    def __getstate__(self) -> dict[str, Any]:
        return {"frozen": self.frozen}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.frozen = state["frozen"]
        self.draws = draws_from(self.frozen)


def attribute_rules(block: CompiledAtomic, attributes: Any) -> dict[str, Rule] | None:
    """A rule for each attribute that a source gives its jobs."""
    if attributes is None:
        return None
    if not isinstance(attributes, Mapping) or not all(isinstance(key, str) for key in attributes):
        raise fault(
            block,
            'attributes must be a dict such as {"size": Uniform(1, 2)}, '
            f"not {described(attributes)}",
        )
    for name, given in attributes.items():
        if isinstance(given, list | dict | set):
            raise fault(
                block,
                f"every job would share the one {type(given).__name__} given for {name!r}. To draw "
                "from it, use Choice(...); for a new one each time, a function such as lambda: []",
            )
    return {name: Rule(block, f"the attribute {name}", rule) for name, rule in attributes.items()}
