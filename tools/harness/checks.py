"""A computed figure beside its reference."""

from dataclasses import dataclass
from typing import Sequence

import numpy as np

from harness.program import Array

Numbers = float | Sequence[float] | Array


@dataclass
class Check:
    what: str
    reference: str
    ours: str
    allowed: str
    passed: bool | None  # None for a figure that is only reported


def shown(numbers: Numbers, digits: int = 5) -> str:
    return ", ".join(f"{number:.{digits}g}" for number in np.atleast_1d(numbers))


def near(
    what: str,
    ours: Numbers,
    reference: Numbers,
    within: float = 0.0,
    share: float = 0.0,
    digits: int = 5,
) -> Check:
    """Each number is within the larger of an amount and a share of its reference."""
    have, want = np.atleast_1d(ours), np.atleast_1d(reference)
    limit = np.maximum(within, share * np.abs(want))
    allowed = [f"± {within:g}"] * (within > 0) + [f"± {100 * share:g}%"] * (share > 0)
    passed = have.shape == want.shape and bool(np.all(np.abs(have - want) <= limit))
    return Check(what, shown(want, 7), shown(have, digits), " or ".join(allowed) or "exact", passed)


def between(what: str, ours: Numbers, low: float, high: float, reference: str = "") -> Check:
    have = np.atleast_1d(ours)
    return Check(
        what,
        reference,
        shown(have, 4),
        f"{low:g} to {high:g}",
        bool(np.all((low <= have) & (have <= high))),
    )


def at_most(what: str, ours: Numbers, limit: float, reference: str = "") -> Check:
    have = np.atleast_1d(ours)
    return Check(what, reference, shown(have, 3), f"≤ {limit:.4g}", bool(np.all(have <= limit)))


def reported(what: str, ours: Numbers | str, reference: str = "") -> Check:
    return Check(what, reference, ours if isinstance(ours, str) else shown(ours, 4), "", None)
