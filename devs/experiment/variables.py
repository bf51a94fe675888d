"""The variables of experimental frames, and how one follows from others."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_DEPTH = 100
MAX_TRIALS = 100_000

Series = NDArray[Any]
Kind = Literal["aggregation", "coarsening"]


class Step(NamedTuple):
    """One way to compute a variable: ``rule(*series of the sources)``."""

    kind: Kind
    sources: tuple[Variable, ...]
    rule: Callable[..., ArrayLike]


class Variable:
    """A quantity that a `Frame` observes against time.

    ``aggregate``, ``count`` and ``coarsen`` derive further variables. Two variables are equal if
    they are defined alike: observed ones by their names, and two sums by their parts, whatever the
    sums are called. Derivations may be nested 100 deep.

    Parameters
    ----------
    name : str
        The name of the quantity's series. Wherever a variable is expected, this name will do.

    Raises
    ------
    TypeError
        If the name is empty or is not text.

    Examples
    --------
    >>> from devs.experiment import Variable, aggregate
    >>> aggregate("total", [Variable("a"), Variable("b")]) == aggregate("sum", ["b", "a"])
    True
    """

    def __init__(self, name: str) -> None:
        if not isinstance(name, str) or not name:
            raise TypeError(f"a variable's name must be non-empty text, not {name!r}")
        self.name = name
        self._key: tuple[Any, ...] = ("observed", name)
        self._step: Step | None = None
        self._depth = 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Variable) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return f"<Variable {self.name}>"

    def _define(self, key: tuple[Any, ...], step: Step) -> Variable:
        self._key, self._step = key, step
        self._depth = 1 + max(source._depth for source in step.sources)
        if self._depth > MAX_DEPTH:
            raise ValueError(f"{self.name}: variables may be derived at most {MAX_DEPTH} deep")
        return self

    def _terms(self, *operation: object) -> frozenset[Variable] | None:
        """What this variable adds up, if it is an aggregate of the given sort."""
        return self._key[-1] if self._key[:-1] == operation else None


Variables = Iterable[Variable | str] | Variable | str


def as_variables(given: Variables) -> tuple[Variable, ...]:
    """One or several variables; a name stands for an observed one."""
    several = [given] if isinstance(given, Variable | str) else given
    return tuple(one if isinstance(one, Variable) else Variable(one) for one in several)


def aggregate(name: str, parts: Variables) -> Variable:
    """Define a variable as the sum of others.

    A sum of sums is the sum of their parts, so a total follows from subtotals that do not overlap.

    Parameters
    ----------
    name : str
        Name of the new variable in a frame's data.
    parts : iterable of Variable or str
        The variables to add.

    Returns
    -------
    Variable

    Raises
    ------
    ValueError
        If there are no parts, or one comes twice, even by way of a subtotal.

    Examples
    --------
    >>> from devs.experiment import Frame, aggregate
    >>> frame = Frame("total", aggregate("waiting", ["q1", "q2"]))
    >>> frame.observe([0, 1], {"q1": [1, 2], "q2": [10, 20]})["waiting"].tolist()
    [11, 22]
    """
    terms: list[Variable] = []
    for part in as_variables(parts):
        terms += part._step.sources if part._step and part._terms("sum") else [part]
    return _aggregate(name, ("sum",), terms, _add)


def count(name: str, parts: Variables, value: object) -> Variable:
    """Define a variable as the number of others that have a given value.

    Like a sum, this is an aggregation when a frame's degree is counted.

    Parameters
    ----------
    name : str
        Name of the new variable in a frame's data.
    parts : iterable of Variable or str
        The variables to look at.
    value : object
        The value to count, such as a number or the name of a state.

    Returns
    -------
    Variable

    Raises
    ------
    ValueError
        If there are no parts, or one comes twice.

    Examples
    --------
    >>> from devs.experiment import Frame, count
    >>> frame = Frame("faults", count("down", ["m1", "m2"], "down"))
    >>> frame.observe([0, 1], {"m1": ["up", "down"], "m2": ["down", "down"]})["down"].tolist()
    [1, 2]
    """
    return _aggregate(name, ("count", value), as_variables(parts), partial(_count, value))


def coarsen(
    name: str, sources: Variables, rule: Sequence[float] | Callable[..., ArrayLike]
) -> Variable:
    """Define a discrete variable from others, by thresholds or by a function.

    Parameters
    ----------
    name : str
        Name of the new variable in a frame's data.
    sources : Variable, str, or an iterable of them
        The variables that it is computed from. Thresholds take exactly one.
    rule : sequence of float, or callable
        Finite, rising thresholds: the result is how many of them the source exceeds, and NaN stays
        NaN. Or a function that takes an array for each source, and returns a value for each time.
        Functions cannot be compared, so such a variable is known by its name and sources; give
        different functions different names.

    Returns
    -------
    Variable

    Raises
    ------
    ValueError
        If there is no source, or the thresholds are not as described.

    Examples
    --------
    >>> from devs.experiment import Frame, coarsen
    >>> frame = Frame("coarse", coarsen("crowding", "queue", [0, 5]))
    >>> frame.observe([0, 1, 2, 3], {"queue": [0, 1, 5, 6]})["crowding"].tolist()
    [0, 1, 1, 2]
    """
    inputs = as_variables(sources)
    if not inputs:
        raise ValueError(f"{name}: a coarsening needs a source")
    if callable(rule):
        return Variable(name)._define(("rule", name, inputs), Step("coarsening", inputs, rule))
    levels = tuple(map(float, rule))
    rising = all(low < high for low, high in pairwise((-np.inf, *levels, np.inf)))
    if len(inputs) != 1 or not levels or not rising:
        raise ValueError(f"{name}: thresholds must be finite, rising, and for a single source")
    step = Step("coarsening", inputs, partial(_levels, levels))
    return Variable(name)._define(("levels", inputs[0], levels), step)


class Derivation:
    """Finds how variables follow from the ``known`` ones."""

    def __init__(self, known: Iterable[Variable]) -> None:
        self._known = dict.fromkeys(known)
        self._derived = [variable for variable in self._known if variable._step]
        self._steps: dict[Variable, Step | None] = {}

    def reaches(self, variable: Variable) -> bool:
        if variable in self._known:
            return True
        if variable not in self._steps:
            self._steps[variable] = self._find(variable)
        return self._steps[variable] is not None

    def evaluate(self, variable: Variable, series: dict[Variable, Series]) -> Series:
        """Compute a derivable variable's series from the known ``series``, and cache it there."""
        if variable not in series:
            step = self._step(variable)
            inputs = [self.evaluate(source, series) for source in step.sources]
            series[variable] = result = np.asarray(step.rule(*inputs))
            if result.shape != inputs[0].shape:
                raise ValueError(f"the rule of {variable.name} must give one value for each time")
        return series[variable]

    def degree(self, variables: Iterable[Variable]) -> int:
        """The fewest operations that derive all the variables.

        One operation, an aggregation or a coarsening, may derive many variables at once.
        """
        needed: dict[Variable, Step] = {}
        pending = list(variables)
        while pending:
            if (variable := pending.pop()) not in self._known and variable not in needed:
                needed[variable] = self._step(variable)
                pending += needed[variable].sources
        options, degree = {frozenset(needed)}, 0
        while frozenset() not in options:
            degree += 1
            options = {
                _remaining_after(kind, left, needed)
                for left in options
                for kind in ("aggregation", "coarsening")
            }
            options = {left for left in options if not any(other < left for other in options)}
        return degree

    def _step(self, variable: Variable) -> Step:
        step = self._steps[variable] if self.reaches(variable) else None
        assert step is not None
        return step

    def _find(self, variable: Variable) -> Step | None:
        if (own := variable._step) is None:
            return None
        shortcut = self._from_subtotals if own.kind == "aggregation" else self._from_finer
        return shortcut(variable) or (own if all(map(self.reaches, own.sources)) else None)

    def _from_finer(self, variable: Variable) -> Step | None:
        sort, source, levels = variable._key
        for finer in self._derived if sort == "levels" else ():
            if finer._key[:2] == (sort, source) and set(levels) <= set(finer._key[2]):
                places = tuple(map(finer._key[2].index, levels))
                return Step("coarsening", (finer,), partial(_levels, places))
        return None

    def _from_subtotals(self, variable: Variable) -> Step | None:
        """Add known subtotals that do not overlap, and single terms for what they leave."""
        assert variable._step is not None
        *operation, terms = variable._key
        subtotals = {
            known: inner
            for known in self._derived
            if (inner := known._terms(*operation)) and inner < terms
        }
        if not subtotals:
            return None
        order = variable._step.sources
        # Known subtotals save operations, so try first to do without deriving any term.
        for is_at_hand in (self._known.__contains__, self.reaches):
            lacking = [term for term in order if not is_at_hand(term)]
            if (chosen := _cover(variable, lacking, subtotals)) is not None:
                covered = frozenset().union(*(subtotals[known] for known in chosen))
                rest = [term for term in order if term not in covered]
                rule = partial(_with_subtotals, len(chosen), variable._step.rule)
                return Step("aggregation", (*chosen, *rest), rule)
        return None


def _cover(
    goal: Variable, lacking: list[Variable], subtotals: Mapping[Variable, frozenset[Variable]]
) -> tuple[Variable, ...] | None:
    """Disjoint subtotals that hold all the lacking terms, by depth-first search."""
    holders: dict[Variable, list[Variable]] = {}
    for subtotal, terms in subtotals.items():
        for term in terms:
            holders.setdefault(term, []).append(subtotal)
    if not all(term in holders for term in lacking):
        return None
    stack: list[tuple[int, tuple[Variable, ...], frozenset[Variable]]] = [(0, (), frozenset())]
    for _ in range(MAX_TRIALS):
        if not stack:
            return None
        place, chosen, covered = stack.pop()
        while place < len(lacking) and lacking[place] in covered:
            place += 1
        if place == len(lacking):
            return chosen
        stack += (
            (place, (*chosen, subtotal), covered | subtotals[subtotal])
            for subtotal in holders[lacking[place]]
            if covered.isdisjoint(subtotals[subtotal])
        )
    raise ValueError(f"{goal.name}: gave up after {MAX_TRIALS:,} ways to combine overlapping sums")


def _remaining_after(
    kind: str, left: frozenset[Variable], steps: dict[Variable, Step]
) -> frozenset[Variable]:
    """What is still to be made after one operation of this kind."""
    return frozenset(
        v for v in left if steps[v].kind != kind or left.intersection(steps[v].sources)
    )


def _aggregate(
    name: str, operation: tuple[Any, ...], terms: Sequence[Variable], rule: Callable[..., Series]
) -> Variable:
    if not terms or len(set(terms)) < len(terms):
        raise ValueError(f"{name}: an aggregate needs at least one part, and no part twice")
    step = Step("aggregation", tuple(terms), rule)
    return Variable(name)._define((*operation, frozenset(terms)), step)


def _add(*parts: Series) -> Series:
    return np.asarray(np.sum(parts, axis=0))


def _count(value: object, *parts: Series) -> Series:
    return _add(*(part == value for part in parts))


def _levels(thresholds: Sequence[float], series: Series) -> Series:
    levels = np.searchsorted(thresholds, series)
    missing = np.isnan(series)
    return np.where(missing, np.nan, levels) if missing.any() else np.asarray(levels)


def _with_subtotals(subtotals: int, rule: Callable[..., ArrayLike], *parts: Series) -> Series:
    """Add the first few series as they are, and the others by the aggregate's own rule."""
    rest = parts[subtotals:]
    return _add(*parts[:subtotals], *([np.asarray(rule(*rest))] if rest else []))
