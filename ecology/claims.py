"""Claims set against our results: a paper's, those of its data, and our own."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple, Self

from rich.console import Group
from rich.table import Column
from rich.text import Text

from ecology.console import plain_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Kind = Literal["published", "data", "ours"]
# For each kind, in the order of the tables: what its rows are, and the heading of what they expect.
_KINDS = {
    "published": ("published claims", "published"),
    "data": ("comparisons with data", "observed"),
    "ours": ("checks of our own", "expected"),
}


class Effort(NamedTuple):
    """The options of ``ecology reproduce``, as a system's generator of claims receives them.

    Attributes
    ----------
    full : bool
        Whether ``--full`` was given: use the paper's sizes, however long they take.
    jobs : int or None
        The value of ``--jobs``, to pass on to `ecology.study.run_study`. None allows every core.
    """

    full: bool = False
    jobs: int | None = 1


class Picture(NamedTuple):
    """A figure that a system's generator of claims yields between its claims.

    Parameters
    ----------
    name : str
        The NAME of the file ``SYSTEM-NAME.png``.
    draw : callable
        A function without arguments that returns a Matplotlib figure. It is called only if
        ``ecology reproduce`` is given ``--out``.

    Examples
    --------
    >>> from ecology.claims import Picture
    >>> def draw():
    ...     from ecology.figures import panels
    ...     return panels("Share of heads")[0]
    >>> Picture("heads", draw).name
    'heads'
    """

    name: str
    draw: Callable[[], Figure]


@dataclass(frozen=True)
class Claim:
    """One row of ``ecology reproduce``: what is expected, what we get, and whether they agree.

    Parameters
    ----------
    system : str
        The system whose model is tested.
    claim : str
        What is claimed, with the test in brackets.
    published : str or float
        What is expected: by the paper, by the data or by us, as ``kind`` says.
    ours : str or float
        What our model gives.
    agrees : bool
        The outcome of the test.
    kind : {"published", "data", "ours"}, default "published"
        "published" tests what a paper says of its model, on that model. "data" sets a model against
        measurements. "ours" is anything else: a reference value of our own, one solver against
        another, or a variant that we tuned. Each kind has its own tally.

    Raises
    ------
    ValueError
        If ``kind`` is none of these.

    Examples
    --------
    >>> from ecology.claims import Claim
    >>> Claim("coins", "Both sides come up (in 100 tosses)", "yes", "yes", True).verdict
    'agrees'
    """

    system: str
    claim: str
    published: str | float
    ours: str | float
    agrees: bool
    kind: Kind = field(default="published", kw_only=True)

    def __post_init__(self) -> None:
        if self.kind not in _KINDS:
            raise ValueError(f"kind must be one of {', '.join(_KINDS)}, not {self.kind!r}")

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
        kind: Kind = "published",
    ) -> Self:
        """Make a claim that agrees if two numbers are close.

        The larger of the two tolerances applies, and is added to the text of the claim.

        Parameters
        ----------
        system : str
            The system whose model is tested.
        claim : str
            What is claimed, without the test.
        published : float
            The expected value.
        ours : float
            What our model gives. NaN never agrees.
        absolute : float, default 0
            The greatest difference allowed.
        relative : float, default 0
            The same, as a share of ``published``.
        kind : {"published", "data", "ours"}, default "published"
            The tally that the claim belongs to.

        Returns
        -------
        Claim
            With its verdict.

        Examples
        --------
        >>> from ecology.claims import Claim
        >>> claim = Claim.near("coins", "Share of heads", 0.5, 0.52, absolute=0.03, kind="data")
        >>> claim.claim, claim.kind, claim.verdict
        ('Share of heads (within 0.03)', 'data', 'agrees')
        """
        share = relative * abs(published)
        within = f"{relative * 100:g}%" if share > absolute else f"{absolute:g}"
        agrees = abs(ours - published) <= max(absolute, share)
        return cls(system, f"{claim} (within {within})", published, ours, agrees, kind=kind)

    @property
    def verdict(self) -> str:
        """The word "agrees" or "differs"."""
        return "agrees" if self.agrees else "differs"

    def as_dict(self) -> dict[str, str | float]:
        """Give the claim as ``ecology reproduce --json`` prints it.

        Returns
        -------
        dict
            With the keys "system", "claim", "published", "ours", "verdict" and "kind".
        """
        return {
            "system": self.system,
            "claim": self.claim,
            "published": self.published,
            "ours": self.ours,
            "verdict": self.verdict,
            "kind": self.kind,
        }


def claims_table(system: str, claims: Iterable[Claim]) -> Group:
    """One system's claims: for each kind a table, with a count of those that agree."""
    claims = list(claims)
    by_kind = {kind: [claim for claim in claims if claim.kind == kind] for kind in _KINDS}
    return Group(*(_table(system, kind, rows) for kind, rows in by_kind.items() if rows))


def _table(system: str, kind: str, claims: list[Claim]) -> Group:
    rows, expected = _KINDS[kind]
    table = plain_table(
        Column("claim", ratio=2, overflow="fold"),
        Column(expected, ratio=1, overflow="fold"),
        Column("ours", ratio=1, overflow="fold"),
        Column("verdict", no_wrap=True),
    )
    table.expand = True
    for claim in claims:
        verdict = Text(claim.verdict, style="green" if claim.agrees else "red")
        table.add_row(Text(claim.claim), _cell(claim.published), _cell(claim.ours), verdict)
    agreeing = sum(bool(claim.agrees) for claim in claims)
    heading = Text(f"{system}: {agreeing} of {len(claims)} {rows} agree", style="bold")
    return Group(heading, "", table, "")


def _cell(value: str | float) -> Text:
    return Text(f"{value:.5g}" if isinstance(value, float) else str(value))
