"""Published claims, set against our results."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Self

from rich.console import Group
from rich.table import Column
from rich.text import Text

from ecology.console import plain_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Effort(NamedTuple):
    """The options of ``ecology reproduce`` that set the size and parallelism of the work."""

    full: bool = False
    """Use the paper's sizes, however long they take."""
    jobs: int | None = 1
    """To pass to ``run_study``, ``replicate`` or ``sweep``."""


class Picture(NamedTuple):
    """A figure of a reproduction. It is drawn only for ``--out``, as ``SYSTEM-NAME.png``."""

    name: str
    draw: Callable[[], Figure]


@dataclass(frozen=True)
class Claim:
    """What a paper says, what we get, and whether they agree by a stated test."""

    system: str
    claim: str
    published: str | float
    ours: str | float
    agrees: bool

    @classmethod
    def near(
        cls,
        system: str,
        claim: str,
        published: float,
        ours: float,
        *,
        absolute: float = 0.0,
        relative: float = 0.0,
    ) -> Self:
        """A claim that agrees within the larger of two tolerances, which its text then states."""
        share = relative * abs(published)
        within = f"{relative * 100:g}%" if share > absolute else f"{absolute:g}"
        agrees = abs(ours - published) <= max(absolute, share)
        return cls(system, f"{claim} (within {within})", published, ours, agrees)

    @property
    def verdict(self) -> str:
        return "agrees" if self.agrees else "differs"

    def as_dict(self) -> dict[str, str | float]:
        """An entry of ``ecology reproduce --json``."""
        return {
            "system": self.system,
            "claim": self.claim,
            "published": self.published,
            "ours": self.ours,
            "verdict": self.verdict,
        }


def claims_table(system: str, claims: Iterable[Claim]) -> Group:
    """One system's claims, with a count of those that agree."""
    claims = list(claims)
    table = plain_table(
        Column("claim", ratio=2, overflow="fold"),
        Column("published", ratio=1, overflow="fold"),
        Column("ours", ratio=1, overflow="fold"),
        Column("verdict", no_wrap=True),
    )
    table.expand = True
    for claim in claims:
        verdict = Text(claim.verdict, style="green" if claim.agrees else "red")
        table.add_row(Text(claim.claim), _cell(claim.published), _cell(claim.ours), verdict)
    agreeing = sum(bool(claim.agrees) for claim in claims)
    heading = Text(f"{system}: {agreeing} of {len(claims)} claims agree", style="bold")
    return Group(heading, "", table, "")


def _cell(value: str | float) -> Text:
    return Text(f"{value:.5g}" if isinstance(value, float) else str(value))
