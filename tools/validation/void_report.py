from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Iterator

import numpy as np

from harness.checks import Check, at_most, between, near, reported
from harness.program import Array, Run, run, scratch
from validation.instrument_data import DIE, write_frames
from validation.instruments import QUICK, frames_in
from validation.random_dies import random_die
from validation.voids import DISCS

TITLE = "The report of voids"
NOTES = """
All the frames are synthetic, and the case is that of the [microscope](instruments.md) on the
spectral solver. Each of 30 dies has one to five voids of 30 to 260 µm, of which a third are
ellipses, rectangles, corners or crescents. Their temperatures come from the spectral solver on
cells a quarter as wide. Each camera has its own pose, blur, drift, metal and stains, and the power
is 1.6% above what the case says. Thirty more dies are sound. An interval is 1.96 deviations to
either side. A void is found if a listed centre lies within its radius, or 50 µm, of its own.
"""

BOND = "interface.bond.resistance"
DIES = 30
FIRST_SEED = 1000


def make(seed: int, is_sound: bool, folder: Path) -> Array:
    """Writes a die's frames, and returns the x, y and area of each of its voids."""
    scene, shapes = random_die(seed, is_sound)
    write_frames(scene, folder, fine=8)
    return np.array([shape.measure() for shape in shapes]).reshape(-1, 3)


def inspect(folder: Path) -> Run:
    settings = [QUICK, "inverse.error_bars=false", *frames_in(folder)]
    return run("die-attach-microscope-stack", *settings, codes=(0, 3))


def fitted(seed: int, is_sound: bool) -> tuple[Run, Array]:
    folder = scratch()
    truth = make(seed, is_sound, folder)
    return inspect(folder), truth


def matches(result: Run, truth: Array) -> Array:
    """Whether each listed void, by column, is at the place of each true one, by row."""
    table = result.table(f"voids/{BOND}")
    gaps = np.hypot(truth[:, :1] - table["x"], truth[:, 1:2] - table["y"])
    return np.asarray(gaps < np.maximum(50e-6, np.sqrt(truth[:, 2:] / np.pi)), dtype=np.float64)


def die_checks(dies: list[tuple[Run, Array]]) -> Iterator[Check]:
    reports = [result.summary["voids"][BOND] for result, _ in dies]
    true = np.array([truth[:, 2].sum() for _, truth in dies]) / np.prod(DIE)
    errors = np.array([report["area_fraction"] for report in reports]) - true
    widths = 1.96 * np.array([report["area_fraction_std"] for report in reports])
    close = 100 * np.mean(abs(errors) <= 0.1 * true)
    yield between("Dies whose total area is within 10%, %", float(close), 90, 100)
    held = 100 * np.mean(abs(errors) <= widths)
    yield between("Dies whose total area is within its interval, %", float(held), 85, 100)
    yield reported("Median error of the total area, % of it", 100 * np.median(abs(errors) / true))
    yield reported("Median half-width of its interval, % of it", 100 * np.median(widths / true))
    found = [
        bool(row.any())
        for (result, truth), report in zip(dies, reports)
        for row, area in zip(matches(result, truth), truth[:, 2])
        if area > np.pi * report["detectable_radius"] ** 2
    ]
    label = f"Of the {len(found)} voids above the detectable size, those found, %"
    yield between(label, 100 * float(np.mean(found)), 90, 100)
    radii = [1e6 * report["detectable_radius"] for report in reports]
    spread = np.percentile(radii, [0, 50, 100])
    yield reported("Detectable radius, least, median and greatest, µm", spread)
    false = sum(int(np.sum(~matches(*die).any(axis=0))) for die in dies)
    yield reported("Listed voids that match no true one", false)
    yield reported("Lists that are marked as unreliable", sum(not r["reliable"] for r in reports))


def examples() -> Iterator[Check]:
    truths = {"voids": [disc[2] for disc in DISCS], "microscope": [0.2, 0.13, 0.07]}
    for name, truth in truths.items():
        for example in (f"die-attach-{name}-stack", f"die-attach-{name}"):
            result = run(example, QUICK, "inverse.error_bars=false", ranks=2)
            radii = 1e3 * result.table(f"voids/{BOND}")["radius"]
            yield near(f"`{example}`: radii, mm", radii, truth, 0, 0.05, 3)


def checks() -> Iterator[Check]:
    yield from examples()
    seeds = range(FIRST_SEED, FIRST_SEED + DIES)
    with ThreadPoolExecutor(2) as pool:
        yield from die_checks(list(pool.map(lambda seed: fitted(seed, False), seeds)))
        sound = list(pool.map(lambda seed: fitted(seed + DIES, True), seeds))
    count = sum(result.summary["voids"][BOND]["count"] for result, _ in sound)
    yield at_most(f"Voids listed on {DIES} sound dies", count, 1)
