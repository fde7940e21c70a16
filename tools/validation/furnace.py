import re
from pathlib import Path
from typing import Iterator

import numpy as np

from harness.checks import Check, at_most, between, near, reported
from harness.program import ROOT, Run, run, write_case

TITLE = "Radiant enclosures"
NOTES = """
The furnace is that of F. H. R. França and J. R. Howell, "Transient Inverse Design of Radiative
Enclosures for Thermal Processing of Materials". Figures are in the paper's scaling: τ is time over
60 s, t is temperature over 800 K, Q is flux over 23,225.85 W/m², and P is the whole roof's power
over 8361.31 W. The references were computed independently of the paper, for the same zones. The
view factors of rectangles and screens are checked in `tests/radiation`.
"""

FLUX_UNIT = 23225.85
POWER_UNIT = 8361.31
SINGULAR_VALUES = {
    0.1: [0.75476, 0.44751, 0.31920, 0.22194, 0.21872, 0.12294, 0.10433, 0.097979],
    0.2: [0.55640, 0.18905, 0.10856, 0.050217, 0.047216, 0.015675, 0.014625, 0.010557],
    0.3: [0.42352, 0.087228, 0.043686, 0.013765, 0.012251, 0.0029132, 0.0025787, 0.0015117],
    0.4: [0.33076, 0.043199, 0.019524, 0.0043296, 0.0036211, 0.00070014, 0.00051739, 0.00026177],
}
# Errors: the peaks of the largest and the mean, each at three times, and that of the flux.
# Fluxes: the least and the most at three times, and the least of all. Then powers, and the wall.
DESIGNS = [
    ("p = 4", ["furnace-design", "inverse.rank=4"],
     [2.901, 0.947, 2.019, 2.800, 2.561, 0.655, 0.915, 0.832, 5.325],
     [16.92, 9.38, -1.97, 237.1, 147.0, 5.68, -5.98], [77.43, 46.65, 1.921, 0.615, 2.021], 2.484),
    ("p = 6", ["furnace-design"],
     [1.073, 0.424, 0.766, 1.018, 0.927, 0.304, 0.402, 0.366, 2.023],
     [23.34, 13.05, -2.09, 249.2, 153.7, 5.44, -6.04], [82.15, 49.11, 1.522, 0.578, 2.115], 2.479),
    ("p = 8", ["furnace-design", "inverse.rank=8"],
     [0.631, 0.123, 0.443, 0.598, 0.541, 0.087, 0.116, 0.105, 1.169],
     [4.15, 0.72, -2.22, 220.1, 134.0, 4.26, -5.67], [88.16, 51.92, 1.058, 0.564, 2.220], 2.503),
    ("Bounded", ["furnace-bounded"],
     [0.157, 0.034, 0.125, 0.150, 0.117, 0.021, 0.033, 0.024, 0.332],
     [26.91, 14.41, 0.13, 209.8, 124.0, 1.39, 0], [94.22, 55.04, 0.704, 0.492, 2.346], 2.498),
    ("p = 6, heater strip", ["furnace-design", "mesh.parameters.heater_width=180"],
     [1.499, 0.661, 1.040, 1.413, 1.258, 0.462, 0.613, 0.541, 2.746],
     [30.93, 18.05, -1.72, 281.4, 175.0, 5.70, -5.20], [76.80, 46.86, 3.406, 0.920, 2.104], 2.484),
]


def surface_error(result: Run) -> float:
    """The farthest that any point of the workpiece's surface is from its target, in per cent."""
    table = result.table("sensors")
    target = 800 - 500 * np.exp(-4.6 * table["time"] / 60)
    return 100 * float(np.abs(np.array([table["coldest"], table["hottest"]]) / target - 1).max())


def exchange() -> Iterator[Check]:
    yield near("Concentric spheres: flow, W", run("radiant-spheres").summary["sensors"]["emitted"],
               1387.12, share=0.01, digits=6)
    black = run(write_case("""
        mesh = { file = "@MESHES@/furnace.geo", unit = "mm" }
        enclosure.box = { on = "*", symmetry = { x = 0, y = 0 } }
        boundary.workpiece = { temperature = "1000 K", emissivity = 1 }
        boundary.rest = { on = ["walls", "heater"], temperature = "0 K", emissivity = 1 }
        sensor.roof.heat_flow = "heater"
        """))
    yield near("View factor from the workpiece to the roof",
               -black.summary["sensors"]["roof"] / (0.18 * 0.12 * 56703.74419),
               0.8155241, share=0.001, digits=7)
    yield at_most("Largest error of a row sum, before it is enforced",
                  float(black.output.split("at most ")[1].split()[0]), 1e-4)
    for height, values in SINGULAR_VALUES.items():
        result = run("furnace-design", f"mesh.parameters.height={600 * height:g}",
                     "time.end='0.06 s'", "inverse.rank=2", "output.fields=false")
        yield near(f"Singular values, H = {height}", result.summary["fit"]["singular_values"][:8],
                   values, share=0.005)


def designs() -> Iterator[Check]:
    for name, case, errors, fluxes, powers, wall in DESIGNS:
        result = run(*case, "output.fields=false")
        table = result.table("design")
        largest, mean = 100 * table["largest_error"], 100 * table["mean_error"]
        least, most = table["least_flux"] / FLUX_UNIT, table["most_flux"] / FLUX_UNIT
        early, late = [0, 100, 1000], [100, 1000, 3000]
        for what, ours, reference in (
                ("peaks of the largest and the mean error", np.max([largest, mean], 1), errors[:2]),
                ("largest error at τ = 0.1, 1, 3", largest[late], errors[2:5]),
                ("mean error at τ = 0.1, 1, 3", mean[late], errors[5:8]),
                ("flux error at τ = 0", 100 * table["flux_error"][:1], errors[8:])):
            yield near(f"{name}: {what}, %", ours, reference, 0.02, 0.05, digits=4)
        for what, ours, reference in (("least", least, fluxes[:3]), ("most", most, fluxes[3:6])):
            yield near(f"{name}: {what} Q at τ = 0, 0.1, 1", ours[early], reference, 0.3, 0.01,
                       digits=4)
        yield near(f"{name}: lowest Q", least.min(), fluxes[6], 0.3, 0.01, digits=4)
        yield near(f"{name}: P at τ = 0, 0.1, 0.5, 1, 3",
                   4 * table["power"][[0, 100, 500, 1000, 3000]] / POWER_UNIT,
                   powers, 0.03, 0.01, digits=4)
        yield near(f"{name}: hottest wall", table["hottest_wall"].max() / 800,
                   wall, share=0.005, digits=4)
        yield reported(f"{name}: largest error of the finite-element run, %", surface_error(result))


def replay_of(design: Run) -> Path:
    """A forward case with a table of the designed flux for each zone of the roof."""
    table = design.table("unknowns/boundary.heater.heat_flux")
    text = (ROOT / "inputs" / "furnace-thick.toml").read_text().replace("../meshes", "@MESHES@")
    lines = [re.sub(r"(?s)\[boundary.heater.heat_flux\].*?\n\n|\[inverse\].*", "", text)]
    times = np.concatenate([3 * np.linspace(0, 1, 21)**2, np.arange(6, 61, 3)])
    for index, (x, y) in enumerate(sorted(set(zip(table["x"], table["y"])))):
        rows = (table["x"] == x) & (table["y"] == y)
        flux = np.interp(times, table["time"][rows], table["value"][rows])
        history = np.column_stack([times, flux * np.minimum(1, np.sqrt(times / 3))]).tolist()
        low, high = [1e3 * x - 30, 1e3 * y - 30, 119], [1e3 * x + 30, 1e3 * y + 30, 121]
        lines += [f"[boundary.zone_{index}]", f"on = {{ from = {low}, to = {high} }}",
                  f'heat_flux = {{ table = {history}, of = "t" }}']
    return write_case("\n".join(lines))


def thick() -> Iterator[Check]:
    design = run("furnace-thick", ranks=2)
    yield between("Thick workpiece: lowest heater flux, W/m²",
                  design.table("unknowns/boundary.heater.heat_flux")["value"].min(), 0, np.inf)
    yield reported("Thick workpiece: iterations of TAO, on 2 ranks",
                   design.summary["fit"]["iterations"])
    yield at_most("Thick workpiece: largest error in the design's own run, %",
                  surface_error(design), 1)
    forward = run(replay_of(design), "time.step='0.25 s'", "mesh.parameters.layers=12")
    yield at_most("Thick workpiece: largest error in a forward run with finer steps and layers, %",
                  surface_error(forward), 1)
    yield at_most("Thick workpiece: energy imbalance", forward.summary["energy_imbalance"], 1e-6)


def checks() -> Iterator[Check]:
    yield from exchange()
    yield from designs()
    yield from thick()
