import resource
import time
from pathlib import Path
from typing import Iterator

import numpy as np

from harness.figures import Figure
from harness.program import Run, run, scratch
from validation.voids import TRUE_MAP, void_checks

TITLE = "Void maps of a layered stack"
NOTES = """
The void example by finite elements (`inputs/die-attach-voids.toml`) and by the spectral solver
(`inputs/die-attach-voids-stack.toml`), each on one rank. Then the same die seen by larger synthetic
frames, with 0.05 K of noise and an unknown for each pixel. Their truth is computed on a grid that
is not the inversion's. Times are those of the whole run, from start-up to the last file, unless
they say "solve", but without the list of voids. An inversion counts only if it meets the
tolerances of case C.
"""

STACK = "die-attach-voids-stack"


def synthetic_frame(across: int, down: int) -> Path:
    truth = run(
        STACK,
        f'interface.bond.resistance={{formula="{TRUE_MAP}"}}',
        "output.fields=false",
        "stack.layer.die.cells=[750,320]",
        "sensor.camera.measured={}",
        f"sensor.camera.image.pixels=[{across},{down}]",
    )
    image = truth.table("sensors/camera")["value"].reshape(down, across) - 273.15
    path = scratch() / "frame.csv"
    np.savetxt(
        path,
        image + 0.05 * np.random.default_rng(7).standard_normal(image.shape),
        fmt="%.4f",
        delimiter=",",
    )
    return path


def inverted(case: str, *overrides: str) -> tuple[Run, dict[str, float]]:
    """A run, and its seconds: by the clock, of the processor, and in the solve alone."""

    def processor() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    start, used = time.perf_counter(), processor()
    result = run(case, "voids.find=false", *overrides)
    seconds = {
        "wall": time.perf_counter() - start,
        "CPU": processor() - used,
        "solve": result.summary["seconds"]["solve"],
    }
    failed = [check.what for check in void_checks(case, result) if not check.passed]
    if failed:
        raise RuntimeError(f"the void map is wrong: {failed}")
    return result, seconds


def against_elements(repeats: int) -> Iterator[Figure]:
    pairs = [(inverted("die-attach-voids")[1], inverted(STACK)[1]) for _ in range(repeats)]
    for clock in ("wall", "CPU", "solve"):
        yield Figure(f"Void example, finite elements, {clock}", [a[clock] for a, _ in pairs], "s")
        yield Figure(f"Void example, spectral, {clock}", [b[clock] for _, b in pairs], "s")
        yield Figure(f"Speed-up, {clock}", [a[clock] / b[clock] for a, b in pairs], at_least=10)


def large_frames(sizes: list[tuple[int, int]], repeats: int) -> Iterator[Figure]:
    costs = []
    for across, down in sizes:
        frame = f"sensor.camera.measured.file={synthetic_frame(across, down)}"
        runs = [inverted(STACK, frame) for _ in range(repeats)]
        name = f"{across} × {down} frame"
        summary = runs[0][0].summary
        yield Figure(
            f"{name}: unknowns", [summary["unknowns"]["interface.bond.resistance"]["count"]]
        )
        yield Figure(f"{name}: wall", [seconds["wall"] for _, seconds in runs], "s", at_most=30)
        costs.append([seconds["CPU"] for _, seconds in runs])
        yield Figure(f"{name}: CPU", costs[-1], "s")
        yield Figure(
            f"{name}: peak memory", [summary["counts"]["peak_bytes"] / 1e6], "MB", at_most=1000
        )
    if len(costs) == 2:
        yield Figure(
            "CPU for ten times the pixels, as a multiple",
            [large / small for small, large in zip(*costs)],
            at_most=15,
        )


def measure(quick: bool) -> Iterator[Figure]:
    yield from against_elements(1 if quick else 3)
    yield from large_frames([(200, 162)] if quick else [(200, 162), (640, 512)], 1 if quick else 3)
