"""Jones's two tables, and reference values of our own for what the paper shows only in plots."""

from ecology.two_sites.scenario import TYPES

# Published. U is unstable, N a neutral orbit, S an inward spiral.

REFUGE = {
    "I": "USUUU",
    "II": "USUUU",
    "III": "UNSUU",  # for set 2 the table has U, but the prose reports a neutral orbit
    "IV": "USNUU",
    "V": "USUUU",
    "VI": "NNSNN",
    "VII": "SSSSS",
}
"""Table III: class R, by dispersal type, for k-sets 1 to 5."""

_ROWS: dict[float, tuple[tuple[float, ...], ...]] = {  # u: the v that give U, N and S
    0.0: ((1, 2), (0,), (5, 10)),
    0.1: ((0.5, 0.6, 0.7, 0.8, 0.9, 1), (), (2, 5, 10)),
    0.2: ((0.7, 0.8, 0.9), (1,), (2,)),
    0.3: ((0.5, 0.6, 0.7), (), (0.8, 0.9, 1)),
    0.4: ((), (0.5, 0.6), (0.7, 0.8, 0.9)),
    0.5: ((), (0.5, 0.6), (0.7, 0.8, 0.9)),
    0.6: ((), (), (0.7,)),
    0.8: ((), (0.8,), (0.9, 1, 10)),
    0.9: ((), (), (1, 10)),
}
DIRECTIONAL = {
    (u, v): letter
    for u, row in _ROWS.items()
    for letter, values in zip("UNS", row, strict=True)
    for v in values
}
"""Table IV: type III with k = (u, u, v, v)."""

# Ours, not the paper's: from a separate fourth-order Runge-Kutta program with step 0.01.


def _by_case(rows: dict[int, tuple[float, ...]]) -> dict[tuple[str, int], float]:
    return {
        (dispersal, k_set): value
        for k_set, row in rows.items()
        for dispersal, value in zip(TYPES, row, strict=True)
    }


FINAL_GPQ = _by_case(
    {
        1: (2.7750, 2.7810, 2.4766, 2.5758, 2.7879, 2.4750, 2.7108),
        4: (3.4016, 3.0291, 3.2989, 2.8965, 3.1584, 2.6345, 2.6957),
        5: (2.1638, 2.0845, 2.0060, 2.3789, 2.5235, 2.3230, 2.4332),
    }
)
"""Identical sites from start a, by type and k-set."""

DIRECTIONAL_RATIO = _by_case(
    {
        9: (1.00, 0.98, 2.02, 1.00, 0, 1.00, 0),
        10: (0.79, 0.40, 0, 0, 0, 1.00, 0),
        11: (0, 0.57, 1.80, 1.00, 0, 1.00, 0),
        12: (0, 0.36, 0, 0, 0, 1.00, 0),
    }
)
"""r in class C from start b, by type and k-set."""
