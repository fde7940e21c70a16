"""Finds the voids in a map of resistance, and judges them against die-attach case C."""

from typing import Iterator

import numpy as np

from harness.checks import Check, at_most, between, near
from harness.program import Array, Run

# Centre and radius in mm, and resistance in mm^2 K/W.
DISCS = [(0.70, 0.45, 0.22, 250.0), (1.65, 0.85, 0.15, 150.0), (2.50, 0.40, 0.10, 100.0)]
SOLDER = 5.0
TRUE_MAP = (
    " : ".join(
        f"(x - {x}e-3)^2 + (y - {y}e-3)^2 < {radius}e-3^2 ? {value}e-6"
        for x, y, radius, value in DISCS
    )
    + f" : {SOLDER}e-6"
)


def find_voids(table: dict[str, Array]) -> list[tuple[float, float, float]]:
    """The centre and equal-area radius, in mm, of each edge-connected set of the cells of a
    rectangular grid that are above three times the median."""
    columns = np.unique(table["x"].round(10), return_inverse=True)[1]
    rows = np.unique(table["y"].round(10), return_inverse=True)[1]
    is_high = table["value"] > 3 * np.median(table["value"])
    left = {(int(columns[k]), int(rows[k])): int(k) for k in np.flatnonzero(is_high)}
    voids = []
    while left:
        front = [next(iter(left))]
        cells = [left.pop(front[0])]
        for i, j in front:
            for place in ((i + 1, j), (i - 1, j), (i, j + 1), (i, j - 1)):
                if place in left:
                    front.append(place)
                    cells.append(left.pop(place))
        areas = table["measure"][cells]
        voids.append(
            (
                1e3 * float(np.average(table["x"][cells], weights=areas)),
                1e3 * float(np.average(table["y"][cells], weights=areas)),
                1e3 * float(np.sqrt(areas.sum() / np.pi)),
            )
        )
    return sorted(voids)


def void_checks(label: str, result: Run) -> Iterator[Check]:
    table = result.table("unknowns/interface.bond.resistance")
    voids = find_voids(table)
    yield near(f"{label}: voids found", len(voids), len(DISCS))
    misses = [
        1e3 * np.hypot(void[0] - disc[0], void[1] - disc[1]) for void, disc in zip(voids, DISCS)
    ]
    yield at_most(f"{label}: distance of each centre from the truth, µm", misses, 50)
    yield near(
        f"{label}: radii, mm",
        [void[2] for void in voids],
        [disc[2] for disc in DISCS],
        share=0.4,
        digits=3,
    )
    yield near(
        f"{label}: area mean of 1/R, W/(m² K)",
        float(np.average(1 / table["value"], weights=table["measure"])),
        187261,
        share=0.02,
        digits=6,
    )
    yield near(
        f"{label}: median R, mm² K/W",
        1e6 * float(np.median(table["value"])),
        SOLDER,
        share=0.05,
        digits=4,
    )
    yield between(f"{label}: reduced χ²", result.summary["fit"]["chi2_reduced"], 0.9, 1.1)
