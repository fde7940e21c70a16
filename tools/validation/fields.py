from typing import Iterator

import numpy as np

from harness.checks import Check, at_most, between, near, reported
from harness.program import Array, Run, run

TITLE = "Large fields"
NOTES = """
Both sets of images are synthetic. `tools/synthesise` makes them on quadratic hexahedra of another
size, with shorter time steps, and adds seeded noise. A spot is a Gaussian exp(-r² / radius²). It is
placed by the centroid of the estimate's part above half its peak, summed through the thickness.
"""

# x, y and z in mm, radius in mm, power in W
SPOTS = [(3.0, 3.5, 1.2, 0.6, 0.15), (7.0, 6.5, 0.7, 0.6, 0.1)]
TRACK_RADIUS = 1.5  # mm, of the moving spot
TRACK_POWER = 5.0  # W, at the middle of the run


def track(time: float) -> tuple[float, float]:
    """Half a circle in two seconds, in mm."""
    return 10 + 6 * np.cos(np.pi * time / 2), 7 + 6 * np.sin(np.pi * time / 2)


def peak_centre(x: Array, y: Array, amounts: Array) -> Array:
    """In mm, on a grid of half millimetres."""
    summed = np.histogram2d(1e3 * x, 1e3 * y, 40, [[0, 20], [0, 20]], weights=amounts)[0]
    summed[summed < 0.5 * summed.max()] = 0
    middles = np.arange(0.25, 20, 0.5)
    return np.array([middles @ summed.sum(axis=1), middles @ summed.sum(axis=0)]) / float(
        summed.sum()
    )


def slab_checks(result: Run) -> Iterator[Check]:
    unknown = result.summary["unknowns"]["source.block.power_density"]
    table = result.table("unknowns/source.block.power_density")
    yield between("Slab: unknowns", unknown["count"], 1e5, np.inf)
    yield between("Slab: reduced χ²", result.summary["fit"]["chi2_reduced"], 0.9, 1.1)
    yield near("Slab: total power, W", unknown["total"], sum(spot[4] for spot in SPOTS), share=0.03)
    is_left = table["x"] + table["y"] < 10e-3
    for spot, half in zip(SPOTS, (is_left, ~is_left)):
        centre = peak_centre(
            table["x"][half], table["y"][half], (table["value"] * table["measure"])[half]
        )
        yield at_most(
            f"Slab: lateral miss of the spot at ({spot[0]}, {spot[1]}), mm",
            float(np.hypot(*(centre - spot[:2]))),
            spot[3],
        )
    yield reported("Slab: iterations", result.summary["fit"]["iterations"])


def moving_spot() -> Iterator[Check]:
    result = run("moving-hot-spot", ranks=2)
    unknown = result.summary["unknowns"]["boundary.bottom.heat_flux"]
    table = result.table("unknowns/boundary.bottom.heat_flux")
    yield between("Moving spot: unknowns", unknown["count"], 5e4, np.inf)
    yield between("Moving spot: reduced χ²", result.summary["fit"]["chi2_reduced"], 0.9, 1.1)
    yield near("Moving spot: energy, J", unknown["total"], 4 * TRACK_POWER / np.pi, share=0.03)
    misses = []
    for time in np.unique(table["time"])[1:-1]:
        now = table["time"] == time
        centre = peak_centre(table["x"][now], table["y"][now], table["value"][now])
        misses.append(float(np.hypot(*(centre - track(time)))))
    yield at_most(
        "Moving spot: largest miss of the track while it is on, mm", max(misses), TRACK_RADIUS
    )


def checks() -> Iterator[Check]:
    yield from slab_checks(run("hot-spots-in-a-slab", ranks=2))
    yield from moving_spot()
