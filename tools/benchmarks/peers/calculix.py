"""A steady work on one block of hexahedra, solved by CalculiX with its iterative solver."""

import subprocess
import time

import numpy as np

from benchmarks.peers import arrays
from benchmarks.works import Work, mesh_of
from harness.program import ENVIRONMENT, scratch


def solve(work: Work) -> tuple[float, float]:
    """The seconds of the whole process, and the highest temperature."""
    points, volumes, surfaces = arrays.load(mesh_of(work))
    (cells,), (conductivity,) = volumes.values(), work.conductivity.values()
    is_top = np.isin(cells[:, 4:], surfaces["top"]).all(axis=1)
    lines = ["*NODE, NSET=NALL"]
    lines += [
        f"{k + 1}, {x:.12g}, {y:.12g}, {z:.12g}" for k, (x, y, z) in enumerate(points * work.unit)
    ]
    lines += ["*ELEMENT, TYPE=C3D8, ELSET=EALL"]
    lines += [", ".join(map(str, [k + 1, *cell])) for k, cell in enumerate(cells + 1)]
    lines += ["*ELSET, ELSET=TOP", *map(str, np.flatnonzero(is_top) + 1)]
    lines += ["*NSET, NSET=HELD", *map(str, np.unique(surfaces[work.fixed[0]]) + 1)]
    lines += [
        "*PHYSICAL CONSTANTS, ABSOLUTE ZERO=0, STEFAN BOLTZMANN=5.670374419e-8",
        "*MATERIAL, NAME=ONE",
        "*CONDUCTIVITY",
    ]
    lines += [f"{np.polyval(conductivity[::-1], t)}, {t}" for t in (100.0, 3000.0)]
    lines += [
        "*SOLID SECTION, ELSET=EALL, MATERIAL=ONE",
        "*INITIAL CONDITIONS, TYPE=TEMPERATURE",
        f"NALL, {work.fixed[1]}",
        "*STEP",
        "*HEAT TRANSFER, STEADY STATE, SOLVER=ITERATIVE CHOLESKY",
        "1., 1.",
        "*BOUNDARY",
        f"HELD, 11, 11, {work.fixed[1]}",
        "*DFLUX",
        f"EALL, BF, {work.source[1]}",
        "*FILM",
        "TOP, F2, 300., 50.",
        "*RADIATE",
        "TOP, R2, 300., 0.8",
        "*NODE PRINT, NSET=NALL",
        "NT",
        "*END STEP",
    ]
    folder = scratch()
    (folder / "work.inp").write_text("\n".join(lines) + "\n")
    started = time.perf_counter()
    subprocess.run(
        ["ccx", "work"], cwd=folder, env=ENVIRONMENT, check=True, stdout=subprocess.DEVNULL
    )
    seconds = time.perf_counter() - started
    rows = [line.split() for line in (folder / "work.dat").read_text().splitlines()]
    return seconds, max(float(row[1]) for row in rows if len(row) == 2)
