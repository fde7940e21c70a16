from typing import Iterator, Sequence

import numpy as np

from harness.checks import Check, at_most, between, near, reported
from harness.program import Array, Run, rms, run

TITLE = "Micro-heater array"
NOTES = """
The references come from an independent finite-element model of a published array of ten buried
strips. Where the paper leaves something open they rest on our choices, and three of its figures
could not be reproduced by that model or by backheat: the centre is about 10 K warmer than its
300 °C, the condition number is 7.2 against its 9.1, and the linear model's currents are off by 8
to 11% against its "up to 30%". Uniform designs are symmetric, so they list five strips.

The 3-D chip's mid-section must be a little cooler than the 2-D model, since the silicon carries
heat past the ends of the strips. Each end takes about half of the substrate's rise of some 60 K,
fading as exp(-π z / 2 H) over the 1.35 mm to the middle, with H = 0.5 mm. The two leave 0.9 K, and
a cooler strip heats less and conducts better, which adds a third. We state the margin as 1.5 K, or
1.5% in the currents; it is our own, and was set after the run.
"""

RAMP = '{formula="300 + 5e4*x",unit="degC"}'
# Overrides, iterations (and whether the method stops there), σ*, Q in 1e3 W/mm³, I in A.
DESIGNS: dict[str, tuple[str, list[str], int, bool, float, list[float], list[float]]] = {
    "uniform, A, λ = 0": (
        "method-a",
        ["inverse.damping=0"],
        8,
        True,
        9.510,
        [147.53, 64.91, 67.24, 61.63, 60.64],
        [0.3355, 0.2249, 0.2287, 0.2190, 0.2173],
    ),
    "uniform, A, r = 5": (
        "method-a",
        [],
        5,
        False,
        10.422,
        [120.11, 84.91, 68.98, 62.29, 59.89],
        [0.3054, 0.2561, 0.2312, 0.2201, 0.2159],
    ),
    "uniform, A": (
        "method-a",
        [],
        11,
        True,
        9.657,
        [137.31, 76.85, 64.46, 61.36, 60.46],
        [0.3246, 0.2440, 0.2239, 0.2186, 0.2170],
    ),
    "uniform, A, λ = 0, ±500 µm": (
        "method-a",
        ["inverse.damping=0", "sensor.surface.line={from=[-500,6.9],to=[500,6.9],points=201}"],
        8,
        True,
        5.046,
        [133.73, 70.86, 67.35, 62.31, 61.01],
        [0.3211, 0.2350, 0.2289, 0.2203, 0.2180],
    ),
    "uniform, B, r = 8": (
        "method-b",
        [],
        8,
        False,
        15.531,
        [95.03, 75.57, 66.76, 61.92, 59.10],
        [0.2756, 0.2442, 0.2291, 0.2206, 0.2156],
    ),
    "uniform, B": (
        "method-b",
        [],
        19,
        True,
        10.233,
        [124.28, 78.21, 66.83, 62.43, 60.70],
        [0.3105, 0.2465, 0.2280, 0.2205, 0.2174],
    ),
    "uniform, B, r = 120": (
        "method-b",
        ["inverse.tolerance=1e-15"],
        120,
        False,
        9.771,
        [134.22, 71.55, 66.71, 62.38, 60.97],
        [0.3216, 0.2360, 0.2279, 0.2204, 0.2179],
    ),
    "ramp, A, λ = 0": (
        "method-a",
        ["inverse.damping=0"],
        8,
        True,
        10.076,
        [103.92, 53.20, 57.56, 56.88, 59.18, 62.46, 66.59, 76.88, 75.94, 189.07],
        [0.2882, 0.2068, 0.2139, 0.2118, 0.2151, 0.2200, 0.2262, 0.2419, 0.2398, 0.3716],
    ),
    "ramp, A": (
        "method-a",
        [],
        11,
        True,
        10.223,
        [96.69, 61.36, 55.92, 56.69, 59.07, 62.23, 66.31, 72.86, 91.12, 176.49],
        [0.2786, 0.2216, 0.2109, 0.2115, 0.2149, 0.2197, 0.2258, 0.2356, 0.2616, 0.3602],
    ),
    "ramp, B": (
        "method-b",
        [],
        19,
        True,
        10.818,
        [87.70, 61.93, 57.50, 57.54, 59.78, 61.98, 67.50, 75.98, 93.61, 159.53],
        [0.2664, 0.2229, 0.2139, 0.2131, 0.2162, 0.2193, 0.2278, 0.2405, 0.2656, 0.3448],
    ),
    "ramp, B, r = 120": (
        "method-b",
        ["inverse.tolerance=1e-15"],
        120,
        False,
        10.354,
        [95.00, 57.53, 57.31, 57.43, 59.50, 62.77, 67.54, 76.02, 84.90, 171.61],
        [0.2765, 0.2149, 0.2135, 0.2128, 0.2157, 0.2206, 0.2278, 0.2406, 0.2533, 0.3563],
    ),
}
LINEAR = {
    "uniform": (
        20.13,
        [128.76, 54.54, 57.58, 52.64, 51.86],
        [0.3173, 0.2065, 0.2122, 0.2029, 0.2014],
    ),
    "ramp": (
        19.43,
        [86.99, 43.21, 48.12, 47.83, 50.24, 53.47, 57.45, 67.05, 65.87, 170.52],
        [0.2608, 0.1838, 0.1940, 0.1934, 0.1982, 0.2045, 0.2120, 0.2290, 0.2270, 0.3652],
    ),
}
BOUNDED = {
    "uniform": (
        12.052,
        [99.64, 102.19, 64.36, 63.12, 60.72],
        [0.2800, 0.2800, 0.2236, 0.2215, 0.2173],
    ),
    "ramp": (
        15.069,
        [97.71, 58.07, 56.96, 57.09, 59.29, 63.60, 67.64, 104.75, 103.86, 100.66],
        [0.2800, 0.2158, 0.2128, 0.2121, 0.2152, 0.2218, 0.2275, 0.2800, 0.2800, 0.2800],
    ),
}


def misfit(result: Run) -> float:
    return rms(result.table("sensors/surface")["residual"])


def currents(result: Run) -> Array:
    return np.array(result.summary["currents"]["strips"])


def design_checks(
    name: str, result: Run, powers: Sequence[float], amperes: Sequence[float]
) -> Iterator[Check]:
    gained = result.summary["energy"]["gained"]
    densities = [gained[f"source.strips.strip_{k + 1}"] / 28e-12 / 1e12 for k in range(len(powers))]
    yield near(f"4. {name}: Q, 1e3 W/mm³", densities, powers, share=0.01)
    yield near(f"4. {name}: I, A", currents(result)[: len(amperes)], amperes, 0.0015, digits=4)


def targets(name: str, zones: bool = False) -> list[str]:
    sensors = ("surface", "zones") if zones else ("surface",)
    return [f"sensor.{sensor}.target={RAMP}" for sensor in sensors if name.startswith("ramp")]


def forward() -> Iterator[Check]:
    steady = run("heater-array-switch-on", "time={}")
    places = 1e-6 * np.array([0, 50, 250, 450, 500, 600, 1000])
    yield near(
        "1. Steady top at x = 0 to 1000 µm, °C",
        steady.at("sensors/surface", "value", "x", places),
        [306.29, 313.15, 304.18, 277.87, 256.25, 233.62, 208.65],
        0.3,
    )
    yield near(
        "1. Power, W/m",
        sum(
            value
            for name, value in steady.summary["energy"]["gained"].items()
            if name.startswith("source")
        ),
        20626,
        share=0.003,
    )
    yield near(
        "1. Zones 1 to 5, °C",
        np.array(steady.summary["sensors"]["zones"][:5]) - 273.15,
        [274.18, 291.06, 301.04, 307.10, 309.98],
        0.3,
    )
    transient = run("heater-array-switch-on")
    times = 1e-3 * np.array([0.1, 0.5, 1, 2, 5, 10, 20])
    for sensor, reference in (
        ("centre", [215.97, 236.22, 251.52, 271.31, 296.24, 304.92, 306.26]),
        ("over_strip", [221.58, 242.16, 257.66, 277.71, 302.97, 311.77, 313.12]),
    ):
        yield near(
            f"2. Switched on, {sensor} at 0.1 to 20 ms, °C",
            transient.at("sensors", sensor, "time", times),
            reference,
            0.5,
        )


def singular_values() -> Iterator[Check]:
    rows: list[tuple[str, list[str], list[float], float]] = [
        (
            "at the start",
            ["inverse.max_iterations=0"],
            [5.282, 3.228, 2.147, 1.606, 1.291, 1.085, 0.940, 0.836, 0.765, 0.724],
            7.30,
        ),
        (
            "at the design",
            [],
            [6.078, 3.827, 2.597, 1.952, 1.566, 1.307, 1.123, 0.990, 0.900, 0.846],
            7.18,
        ),
        ("with the exact tangent", ["inverse.sensitivity=exact"], [], 8.09),
    ]
    for name, overrides, values, condition in rows:
        fit = run("heater-array-method-a", "inverse.damping=0", *overrides, codes=(0, 3)).summary[
            "fit"
        ]
        if values:
            yield near(
                f"3. Singular values {name}, 1e-3 K mm³/W",
                1e12 * np.array(fit["singular_values"]),
                values,
                share=0.01,
                digits=4,
            )
        yield near(f"3. Condition number {name}", fit["condition_number"], condition, 0.1, digits=3)


def designs() -> Iterator[Check]:
    for name, (example, overrides, count, stops, sigma, powers, amperes) in DESIGNS.items():
        limit = [] if stops else [f"inverse.max_iterations={count}"]
        result = run(
            f"heater-array-{example}",
            *overrides,
            *limit,
            *targets(name, example == "method-b"),
            codes=(0,) if stops else (3,),
        )
        if stops:
            yield near(f"4. {name}: stops at r", result.summary["fit"]["iterations"], count, 1)
        yield near(f"4. {name}: σ*, K", misfit(result), sigma, 0.1)
        yield from design_checks(name, result, powers, amperes)
        if count == 120:
            yield reported(
                f"4. {name}: least eigenvalue of the zone tangent, K mm³/W",
                1e9 * result.summary["fit"]["passivity"],
                "0.00017",
            )
    for name, (sigma, powers, amperes) in LINEAR.items():
        result = run("heater-array-linear", *targets(name))
        yield from design_checks(f"{name}, linear model", result, powers, amperes)
        replay = run(
            "heater-array-design", f"source.strips.current={list(currents(result))}", *targets(name)
        )
        yield near(f"4. {name}, linear model: σ* of its currents, K", misfit(replay), sigma, 0.3)
    for name, (sigma, powers, amperes) in BOUNDED.items():
        result = run("heater-array-design", *targets(name))
        yield near(f"4. {name}, bounded: σ*, K", misfit(result), sigma, 0.1)
        yield from design_checks(f"{name}, bounded", result, powers, amperes)


def longer_array() -> Iterator[Check]:
    for name, example in (("10", "design"), ("14", "longer")):
        result = run(f"heater-array-{example}")
        edge = abs(result.at("sensors/surface", "residual", "x", [500e-6])[0])
        what = f"{name} strips: miss at x = 500 µm, K"
        yield at_most(what, edge, 5) if name == "14" else reported(what, edge)
        yield reported(f"{name} strips: σ*, K", misfit(result))
        yield at_most(f"{name} strips: largest current, A", currents(result).max(), 0.28 + 1e-9)


def whole_chip() -> Iterator[Check]:
    solid = run("heater-array-3d", ranks=2)
    section = "mesh.parameters.dimension=2", "sensor.along={}"
    flat = run("heater-array-3d", *section)
    yield near(
        "3-D design against 2-D on the same grid: currents, A",
        currents(solid)[:5],
        currents(flat)[:5].round(4),
        share=0.015,
        digits=4,
    )
    yield near("3-D design: σ* at the mid-section, K", misfit(solid), round(misfit(flat), 3), 0.3)
    same = run("heater-array-3d", *section, f"source.strips.current={list(currents(solid))}")
    cooler = same.table("sensors/surface")["value"] - solid.table("sensors/surface")["value"]
    yield between(
        "3-D mid-section cooler than 2-D at equal currents: least and most, K",
        [cooler.min(), cooler.max()],
        0,
        1.5,
    )


def checks() -> Iterator[Check]:
    yield from forward()
    yield from singular_values()
    yield from designs()
    yield from longer_array()
    yield from whole_chip()
