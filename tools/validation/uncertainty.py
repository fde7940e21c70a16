from pathlib import Path
from typing import Iterator

import numpy as np

from harness.checks import Check, at_most, between, near, reported
from harness.program import ROOT, Array, Run, read_table, rms, run, scratch, write_case
from validation.die_attach import STRIPS, true_zones
from validation.voids import DISCS, SOLDER

TITLE = "Uncertainty and zonation"
NOTES = """
Case B is that of the [die attach](die-attach.md), and u is 1 mm² K/W. s is a zone's standard
deviation at the truth for noise of 0.5 K, and δ is s over the truth. An error is the norm of the
difference from the truth over the norm of the truth. All data are synthetic.
"""

CASE = "die-attach-zones"
BOND = "interface.bond.resistance"
LAYOUTS: dict[str, list[str]] = {"squares": [], "strips": STRIPS}
QUICK = ["output.fields=false", "output.report=false"]


def truth(count: int) -> Array:
    centres = (np.arange(count) + 0.5) * 0.01 / count
    return np.asarray(0.05 * np.sin(np.outer(centres, centres)).ravel())


def zones(count: int, guess: str = "1e-6") -> str:
    return f"{BOND}={{guess={guess},min=1e-9,zones=[{count},{count}]}}"


def error(result: Run, count: int) -> float:
    return 100 * rms(result.table(f"unknowns/{BOND}")["value"] - truth(count)) / rms(truth(count))


def is_flagged(result: Run) -> int:
    return int(any("cannot separate" in line for line in result.summary["warnings"]))


def unmoved(count: int, guess: str, *overrides: str) -> Run:
    """The error bars and the singular values at a guess."""
    return run(
        CASE, *QUICK, zones(count, guess), "inverse.max_iterations=0", *overrides, codes=(0, 3)
    )


def at_truth(count: int, *overrides: str) -> Run:
    return unmoved(count, '{formula="0.05*sin(x*y)"}', *overrides)


def saved_image(values: Array) -> str:
    path = scratch() / "image.csv"
    np.savetxt(path, values.reshape(20, 20), fmt="%.15g", delimiter=",")
    return f"sensor.camera.measured={{file='{path}',unit='K'}}"


def source_means() -> Iterator[Check]:
    for name, layout in LAYOUTS.items():
        exact = run(CASE, *QUICK, true_zones(2), *layout).summary["sensors"]["heaters"]
        data = [
            *layout,
            "sensor.camera={}",
            f"sensor.heaters.measured={[f'{mean!r} K' for mean in exact]}",
        ]
        true = 1e-6 * np.array(at_truth(2, *data).summary["fit"]["singular_values"])
        even = 1e-6 * np.array(unmoved(2, "1e-6", *data).summary["fit"]["singular_values"])
        found = run(
            CASE, *QUICK, zones(2), *data, "inverse.method=conjugate-gradient", codes=(0, 3)
        )
        label = f"B, means of the {name}"
        if name == "squares":
            yield near(
                f"{label}: singular values at the truth, K/u",
                true,
                [2.466, 2.430, 2.426, 2.356],
                share=0.03,
                digits=4,
            )
            yield near(f"{label}: at 1 u", even, [2.454, 2.426, 2.426, 2.400], share=0.03, digits=4)
            four = run(
                CASE,
                *QUICK,
                zones(2),
                *data,
                "inverse.method=conjugate-gradient",
                "inverse.max_iterations=4",
                codes=(0, 3),
            )
            yield at_most(f"{label}: error after 4 conjugate gradients, %", error(four, 2), 0.1)
        else:
            yield near(
                f"{label}: two singular values at the truth, K/u",
                true[:2],
                [6.01, 5.24],
                share=0.03,
                digits=4,
            )
            yield at_most(f"{label}: the third", true[2], 0.15, "about 0.1")
            yield at_most(f"{label}: the fourth", true[3], 0.01, "0.0031")
            yield near(f"{label}: at 1 u", even, [5.95, 5.29, 0, 0], 0.01, 0.03, 3)
            yield reported(
                f"{label}: where conjugate gradients stall, u",
                1e6 * found.table(f"unknowns/{BOND}")["value"],
                "0.62, 1.85, 0.62, 1.85",
            )
        yield near(
            f"{label}: flagged as unable to identify the zones",
            is_flagged(found),
            int(name == "strips"),
        )


def deviations() -> Iterator[Check]:
    def std(count: int, layout: list[str]) -> Array:
        return at_truth(count, *layout).table(f"unknowns/{BOND}")["std"]

    for name, four, sixteen in (
        ("squares", [0.0238, 0.0240, 0.0240, 0.0245], [0.698, 0.0821, 0.0298, 0.0158]),
        ("strips", [0.0129, 0.0131, 0.0131, 0.0138], [0.474, 0.0357, 0.0135, 0.0109]),
    ):
        yield near(
            f"B, {name}: s of 4 zones, u", 1e6 * std(2, LAYOUTS[name]), four, share=0.05, digits=3
        )
        yield near(
            f"B, {name}: δ of 16 zones, diagonal",
            (std(4, LAYOUTS[name]) / truth(4))[::5],
            sixteen,
            share=0.1,
            digits=3,
        )
    relative = std(8, []) / truth(8)
    yield near(
        "B, squares: δ of 64 zones, diagonal",
        relative[::9],
        [12.0, 0.653, 0.241, 0.288, 0.174, 0.0555, 0.0418, 0.0617],
        share=0.1,
        digits=3,
    )
    yield near(
        "B, squares: zones of 64 with δ ≤ 0.1, and with δ ≥ 0.5",
        [int(np.sum(relative <= 0.1)), int(np.sum(relative >= 0.5))],
        [15, 16],
        3,
    )
    found = run(CASE, *QUICK, zones(8)).table(f"unknowns/{BOND}")["value"]
    yield at_most(
        "B, the 20 × 20 file, 64 zones: largest error over s",
        float(np.max(np.abs(found / truth(8) - 1) / relative)),
        3,
        "2.3",
    )


def conjugate_gradients() -> Iterator[Check]:
    def fitted(count: int, noise: float, iterations: int, *overrides: str) -> float:
        image = run(CASE, *QUICK, true_zones(count), *overrides).table("sensors/camera")["value"]
        image += noise * np.random.default_rng(0).standard_normal(image.size)
        return error(
            run(
                CASE,
                *QUICK,
                zones(count),
                *overrides,
                saved_image(image),
                f"sensor.camera.noise={noise or '{}'}",
                "inverse.method=conjugate-gradient",
                f"inverse.max_iterations={iterations}",
                "inverse.error_bars=false",
                codes=(0, 3),
            ),
            count,
        )

    for name, reference in (("strips", "1.8"), ("squares", "2.9")):
        yield at_most(
            f"B, {name}, 16 zones, noisy: error within 10 conjugate gradients, %",
            fitted(4, 0.5, 10, *LAYOUTS[name]),
            6,
            reference,
        )
    yield at_most(
        "B, squares, 64 zones, exact: error within 30 conjugate gradients, %",
        fitted(8, 0, 30),
        0.1,
        "under 0.0001",
    )


def zonation() -> Iterator[Check]:
    result = run("die-attach-adaptive", *QUICK)
    objective: Array = 200.0 * np.square(result.summary["fit"]["rms_history"])
    one = run("die-attach-adaptive", *QUICK, "inverse.max_iterations=0", codes=(3,))
    yield near(
        "B, adaptive: one zone, u",
        1e6 * float(one.table(f"unknowns/{BOND}")["value"][0]),
        1.232,
        share=0.02,
        digits=4,
    )
    yield near(
        "B, adaptive: J with one zone and with two, K²",
        objective[:2],
        [985, 613],
        share=0.02,
        digits=4,
    )
    yield near(
        "B, adaptive: the first cut, mm",
        1e3 * float(result.output.split("cut at ")[1].split()[2]),
        5.0,
        1e-6,
    )
    yield between("B, adaptive: zones", result.summary["unknowns"][BOND]["zones"], 15, 26, "20")
    yield reported("B, adaptive: last J, K²", objective[-1], "53.2")
    yield at_most("B, adaptive: error, %", error(result, 8), 20, "13")


BAR = """
mesh = { file = "@MESHES@/bar.geo", unit = "m", parameters = { length = 0.1, cells = 8 } }
material.bar.conductivity = 10
boundary.left.temperature = "300 K"
boundary.right.heat_flux = 1e4
source.bar.power_density = 5e4
sensor.line.line = { from = [0.01], to = [0.1], points = 10 }
output = { fields = false, report = false }
"""


def coverage(draws: int = 1000) -> Iterator[Check]:
    case = write_case(BAR)
    for name, template, true in (
        (
            "linear",
            "boundary.right.heat_flux=%s;source.bar.power_density=%s",
            {"boundary.right.heat_flux": 1e4, "source.bar.power_density": 5e4},
        ),
        (
            "nonlinear",
            "material.bar.conductivity=%s;"
            "boundary.left={convection={coefficient=%s,ambient='300 K'}}",
            {"material.bar.conductivity": 10.0, "boundary.left.convection.coefficient": 200.0},
        ),
    ):
        exact = run(case, *str(template % tuple(true.values())).split(";")).table("sensors/line")[
            "value"
        ]
        guesses = (template % tuple(f"{{guess={2 * value}}}" for value in true.values())).split(";")
        random = np.random.default_rng(1)
        data: Path = scratch() / "data.csv"
        covered = np.zeros(len(true))
        for _ in range(draws):
            np.savetxt(
                data, exact + 0.5 * random.standard_normal(exact.size), header="T [K]", comments=""
            )
            found = run(
                case, *guesses, f"sensor.line.measured.file='{data}'", "sensor.line.noise=0.5"
            ).summary["unknowns"]
            covered += [
                abs(found[path]["value"] - value) <= 1.96 * found[path]["std"]
                for path, value in true.items()
            ]
        yield between(
            f"A bar, {name} in two unknowns: 95% intervals that cover the truth in "
            f"{draws} draws, %",
            100 * covered / draws,
            92,
            98,
            "95",
        )


def low_rank() -> Iterator[Check]:
    dense, reduced = (
        run("probe-flux", more).table("unknowns/boundary.tip.heat_flux")["std"]
        for more in ("inverse.error_bars=true", "inverse.rank=96")
    )
    yield at_most(
        "Probe: largest gap between low-rank and dense error bars, %",
        100 * float(np.max(np.abs(reduced / dense - 1))),
        10,
    )


def probe_error(*overrides: str) -> float:
    """Over the square pulse and 0.1 ms on either side, in % of the peak."""
    flux = run("probe-flux", *overrides).table("unknowns/boundary.tip.heat_flux")["value"]
    return rms((flux - read_table(ROOT / "inputs" / "probe-truth.csv")["q_W_m2"])[100:171]) / 3e5


def outline_errors(*overrides: str) -> tuple[float, float]:
    """The area that is wrongly in or out of a void, in % of the voids', and the rms error of 1/R in
    % of the solder's."""
    table = run("die-attach-voids", *QUICK, *overrides).table(f"unknowns/{BOND}")
    true = np.full(table["value"].size, SOLDER)
    for x, y, radius, value in DISCS:
        true[np.hypot(1e3 * table["x"] - x, 1e3 * table["y"] - y) < radius] = value
    is_found = table["value"] > 3 * np.median(table["value"])
    return (
        100 * float(np.sum(is_found != (true > SOLDER)) / np.sum(true > SOLDER)),
        100 * rms(SOLDER / true - SOLDER / (1e6 * table["value"])),
    )


def sharpness() -> Iterator[Check]:
    variation = "inverse.regularization=total-variation"
    yield at_most(
        "Probe: error in the step under total variation, against smoothness's, %",
        probe_error(variation),
        probe_error(),
    )
    for what, sharp, smooth in zip(
        ("misplaced area", "rms error of 1/R"), outline_errors(variation), outline_errors()
    ):
        yield at_most(
            f"Voids: {what} under total variation, against smoothness's, %", sharp, smooth
        )


def checks() -> Iterator[Check]:
    yield from source_means()
    yield from deviations()
    yield from conjugate_gradients()
    yield from zonation()
    yield from coverage()
    yield from low_rank()
    yield from sharpness()
