import csv
from pathlib import Path
from typing import Iterator

import numpy as np

from harness.checks import Check, at_most, between, near, reported
from harness.program import PUBLIC, ROOT, Array, Run, run, scratch
from validation import instrument_data as made
from validation.voids import find_voids

TITLE = "Instruments"
NOTES = """
The microscope's frames are synthetic. Those of the example come from a series solution and a camera
that share no code with backheat. Five more sets have random voids, metal, stains, drift, poses of
up to 3° and 5 pixels, and blurs of 12 to 40 µm; their temperatures come from the spectral solver on
cells a quarter as wide, and their camera is computed apart. The case is the same for all, and takes
5 W for a true 5.08. A void is a connected set of cells above three times the median, and the sound
bond is that median. The smallest void, of 70 µm radius, peaks near that threshold and may fall
under it, so the peaks are listed too.

The quench and the flash are synthetic too, by finite differences and by a Laplace transform.

The MOSFET's two cooling curves are real, and come with [PyRth](https://github.com/nizie002/PyRth).
Their totals are from a separate evaluation of the same files, not a certified one. No drawing is
given, so `tests/cases/zth-mosfet.toml` assumes the sizes that it lists. The die attach rests on
those, above all on the die's thickness, far more than its error bar says.
"""

EXAMPLE = [(0.6, 0.7), (1.7, 0.4), (2.45, 0.85)]  # the voids' centres, in mm
BOND = "unknowns/interface.bond.resistance"
QUICK = "output={fields=false,report=false}"
SOLVERS = {"spectral": "die-attach-microscope-stack", "finite elements": "die-attach-microscope"}


def frames_in(folder: Path) -> list[str]:
    def frame(name: str) -> str:
        return f'file="{folder / name}.csv",unit="degC"'

    stages = ",".join(f'{{{frame(f"stage-{c}")},temperature="{c} degC"}}' for c in (25, 60))
    return [f"sensor.camera.measured={{{frame('powered')}}}", f"sensor.camera.reference=[{stages}]"]


def peak_near(table: dict[str, Array], x: float, y: float) -> tuple[float, float]:
    """How far, in µm, the upper half of the highest peak within 0.3 mm of a place in mm is centred
    from it, and that peak over the median."""
    across, up = 1e6 * table["x"] - 1e3 * x, 1e6 * table["y"] - 1e3 * y
    ratios = np.where(np.hypot(across, up) < 300, table["value"] / np.median(table["value"]), 0)
    is_high = ratios > 0.5 * (1 + ratios.max())
    return float(np.hypot(across[is_high].mean(), up[is_high].mean())), float(ratios.max())


def map_checks(
    label: str, results: list[Run], truths: list[list[tuple[float, float]]]
) -> Iterator[Check]:
    tables = [result.table(BOND) for result in results]
    found = [find_voids(table) for table in tables]
    yield at_most(f"{label}: reduced χ²", [r.summary["fit"]["chi2_reduced"] for r in results], 1.5)
    yield near(f"{label}: voids found", [len(f) for f in found], [len(t) for t in truths])
    misses = [
        max(min(1e3 * np.hypot(void[0] - x, void[1] - y) for x, y in truth) for void in voids)
        for voids, truth in zip(found, truths)
        if voids and truth
    ]
    if misses:
        yield at_most(f"{label}: worst distance of a centre from the truth, µm", misses, 30)
    peaks = [peak_near(table, *place) for table, truth in zip(tables, truths) for place in truth]
    if peaks:
        worst = max(distance for distance, _ in peaks)
        yield reported(f"{label}: worst distance of a peak from the truth, µm", round(worst))
        yield reported(f"{label}: lowest peak over the median", min(ratio for _, ratio in peaks))
    medians = [1e6 * float(np.median(table["value"])) for table in tables]
    yield between(f"{label}: sound bond, mm² K/W", medians, 4.5, 5.5, "5")


def microscope() -> Iterator[Check]:
    scenes = [made.random_scene(seed) for seed in range(1, 6)]
    folders = [scratch() for _ in scenes]
    for scene, folder in zip(scenes, folders):
        made.write_frames(scene, folder)
    truths = [[(1e3 * x, 1e3 * y) for x, y, _ in scene.voids] for scene in scenes]
    sound = frames_in(ROOT / "inputs" / "microscope-sound")
    for name, example in SOLVERS.items():
        yield from map_checks(f"The example, {name}", [run(example, QUICK, ranks=2)], [EXAMPLE])
        rough = [QUICK, "inverse.error_bars=false", "voids.find=false"]
        yield from map_checks(f"Sound die, {name}", [run(example, *rough, *sound, ranks=2)], [[]])
        results = [run(example, *rough, *frames_in(folder), ranks=2) for folder in folders]
        yield from map_checks(f"Five sets, {name}", results, truths)
    cameras = [result.summary["cameras"]["camera"] for result in results]
    pairs = list(zip(cameras, scenes))
    turns = [abs(np.degrees(camera["rotation"]) - scene.degrees) for camera, scene in pairs]
    yield at_most("Five sets: error of the rotation, degrees", turns, 0.05)
    shifts = [1e6 * np.hypot(*np.subtract(c["shift"][:2], scene.shift)) for c, scene in pairs]
    yield at_most("Five sets: error of the shift, µm", shifts, 2.4)
    blurs = [1e6 * camera["outline_blur"] for camera in cameras]
    yield near("Five sets: blur, µm", blurs, [round(1e6 * s.blur, 1) for s in scenes], 2.4, 0, 3)


def estimate(label: str, entry: dict[str, float], truth: float, unit: float) -> Check:
    """Within its own 95% interval."""
    value, deviation = entry["value"] / unit, entry["std"] / unit
    passed = abs(value - truth / unit) <= 2 * deviation
    return Check(label, f"{truth / unit:.5g}", f"{value:.5g} ± {deviation:.2g}", "± 2 std", passed)


def thermocouples() -> Iterator[Check]:
    unknowns = run("quench", QUICK).summary["unknowns"]
    yield estimate("Quench: peak, MW/m²", unknowns["parameter.peak"], made.QUENCH["peak"], 1e6)
    yield estimate("Quench: depth, mm", unknowns["sensor.near.point.x"], made.QUENCH_DEPTH, 1e-3)
    yield estimate("Quench: lag, s", unknowns["sensor.near.time_constant"], made.QUENCH_LAG, 1)
    held = run("quench", QUICK, "sensor.near.point=[1.5]", "sensor.near.time_constant=0.1")
    peak = held.summary["unknowns"]["parameter.peak"]["value"]
    yield reported("Quench: peak with the sensor held at its guesses, MW/m²", 1e-6 * peak, "2.5")
    found = 1e6 * run("laser-flash", QUICK).summary["derived"]["diffusivity"]["value"]
    yield near("Flash: diffusivity, mm²/s", found, round(1e6 * made.FLASH_DIFFUSIVITY, 4), 0, 0.01)


def mosfet() -> Iterator[Check]:
    if not (PUBLIC / "experiments" / "zth-mosfet").exists():
        yield reported("MOSFET", "skipped: its files are absent")
        return
    result = run(ROOT / "tests" / "cases" / "zth-mosfet.toml", QUICK)
    yield at_most("MOSFET: rms misfit, K", result.summary["fit"]["rms"], 0.1)
    with (result.folder / "sensors.csv").open(newline="") as file:
        starts = [row for row in csv.DictReader(file) if float(row["time [s]"]) == 0]
    totals = [(float(r["junction [K]"]) - 298.15) / p for r, p in zip(starts, (5.88, 5.98))]
    yield near("MOSFET: totals, dry and greased, K/W", totals, [2.34, 1.02], 0, 0.03, 4)
    attach = result.summary["unknowns"]["interface.attach.resistance"]
    shown = f"{1e6 * attach['value']:.3g} ± {1e6 * attach['std']:.1g}"
    yield reported("MOSFET: die attach, mm² K/W", shown)


def checks() -> Iterator[Check]:
    yield from microscope()
    yield from thermocouples()
    yield from mosfet()
