from typing import Iterator

import numpy as np

from harness.checks import Check, at_most, near, reported
from harness.program import ROOT, UNCHANGED, Run, rms, run

PICTURE = ROOT / "results" / "heating-plate-optimal.png"
TITLE = "Heating plate"
NOTES = """
The plate is that of S. Scholz and L. Berger, *Modeling of a Multiple Source Heating Plate* (2020).
The references come from independent, converged finite volumes; the paper computes no 3-D case. The
ripple of its initial field is left out, which moves nothing by more than 0.001 K from 1 s on. A
schedule is optimised on a coarse mesh, and judged by a separate forward run on that of the loop.
"""

NOMINAL = "boundary.heaters.heat_flux.profile=1"
# t: y0, y1, y2, u0, u1, u2 in kW/m², the top's mean, minimum and maximum, the underside's maximum
SIDE_VIEW = {
    "nominal": (
        1.0978e6,
        {
            1: [
                303.267,
                303.267,
                303.267,
                967.33,
                967.33,
                967.33,
                303.267,
                303.263,
                303.267,
                386.976,
            ],
            2: [
                321.319,
                321.321,
                321.321,
                786.81,
                786.79,
                786.79,
                321.320,
                321.288,
                321.321,
                409.755,
            ],
            3: [
                344.092,
                344.098,
                344.098,
                559.08,
                559.02,
                559.02,
                344.096,
                344.016,
                344.098,
                415.417,
            ],
            5: [
                377.681,
                377.697,
                377.696,
                223.19,
                223.03,
                223.04,
                377.690,
                377.516,
                377.700,
                410.495,
            ],
            7: [392.675, 392.697, 392.697, 73.25, 73.03, 73.03, 392.688, 392.443, 392.707, 404.622],
            10: [
                398.943,
                398.971,
                398.969,
                10.57,
                10.29,
                10.31,
                398.959,
                398.645,
                398.995,
                401.071,
            ],
            60: [399.808, 399.848, 399.838, 1.92, 1.52, 1.62, 399.830, 399.278, 399.996, 400.347],
        },
    ),
    "realistic": (
        1.0804e6,
        {
            1: [
                302.896,
                302.896,
                302.896,
                971.04,
                971.04,
                971.04,
                302.895,
                302.122,
                303.264,
                387.079,
            ],
            2: [
                318.927,
                318.928,
                318.928,
                810.73,
                810.72,
                810.72,
                318.923,
                314.699,
                321.292,
                410.960,
            ],
            3: [
                339.448,
                339.452,
                339.452,
                605.52,
                605.48,
                605.48,
                339.442,
                331.899,
                344.168,
                418.618,
            ],
            5: [
                371.384,
                371.395,
                371.395,
                286.16,
                286.05,
                286.05,
                371.378,
                361.103,
                378.880,
                417.315,
            ],
            7: [
                387.663,
                387.680,
                387.680,
                123.37,
                123.20,
                123.20,
                387.661,
                378.016,
                395.441,
                412.585,
            ],
            10: [
                396.596,
                396.621,
                396.620,
                34.04,
                33.79,
                33.80,
                396.602,
                389.440,
                402.873,
                407.740,
            ],
            60: [399.785, 399.829, 399.818, 2.15, 1.71, 1.82, 399.809, 399.187, 399.988, 400.359],
        },
    ),
}
# t: y(0,0), y(2,0), y(2,2), the top's mean, minimum and maximum
SOLID = {
    "nominal": (
        3.293e5,
        {
            2: [321.32, 321.32, 321.32, 321.32, 321.25, 321.32],
            5: [377.67, 377.68, 377.70, 377.68, 377.34, 377.70],
            10: [398.92, 398.94, 398.97, 398.95, 398.32, 399.02],
        },
    ),
    "realistic": (
        3.082e5,
        {
            2: [315.28, 315.28, 315.28, 315.26, 305.45, 321.24],
            5: [360.63, 360.63, 360.64, 360.57, 332.48, 380.65],
            10: [390.50, 390.53, 390.55, 390.48, 366.72, 409.88],
        },
    ),
}
UNDERSIDE = "sensor.underside.maximum=heater_*"


def at(result: Run, table: str, columns: list[str], time: float) -> list[float]:
    return [float(result.at(table, column, "time", [time])[0]) for column in columns]


def side_view(name: str, result: Run, later: Run) -> Iterator[Check]:
    stored, rows = SIDE_VIEW[name]
    for time, row in rows.items():
        source = later if time > 10 else result
        label = f"2-D {name}, {time} s"
        tops = at(
            source,
            "sensors",
            [f"zones.sensor_{k}" for k in (1, 2, 3)] + ["mean", "coldest", "hottest"],
            time,
        )
        yield near(
            f"{label}: sensors; top mean, minimum, maximum, K",
            tops,
            row[:3] + row[6:9],
            0.1,
            digits=6,
        )
        fluxes = at(source, "actuators", [f"loops.sensor_{k}" for k in (1, 2, 3)], time)
        yield near(f"{label}: inputs, kW/m²", np.array(fluxes) / 1e3, row[3:6], 1)
        yield near(
            f"{label}: underside maximum, K",
            at(source, "sensors", ["underside"], time),
            row[9],
            0.2,
            digits=6,
        )
    yield near(
        f"2-D {name}: heat stored at 10 s, J/m",
        result.summary["energy"]["stored"],
        stored,
        share=0.002,
    )


def solid(name: str, result: Run) -> Iterator[Check]:
    stored, rows = SOLID[name]
    for time, row in rows.items():
        label = f"3-D {name}, {time} s"
        yield near(
            f"{label}: three sensors and the top's mean, K",
            at(result, "sensors", [f"zones.sensor_{k}" for k in (1, 3, 13)] + ["mean"], time),
            row[:4],
            0.15,
        )
        yield near(
            f"{label}: top minimum and maximum, K",
            at(result, "sensors", ["coldest", "hottest"], time),
            row[4:],
            0.3,
        )
    yield near(
        f"3-D {name}: heat stored at 10 s, J",
        result.summary["energy"]["stored"],
        stored,
        share=0.003,
    )


def replay(example: str, ranks: int) -> Run:
    """Optimises a schedule, and plays it back on the mesh and steps of the example's loop."""
    schedule = run(f"{example}-optimal").folder / "schedule.csv"
    return run(
        example,
        "controller={}",
        "boundary.heaters.heat_flux.controller={}",
        f"boundary.heaters.heat_flux.table='{schedule}'",
        "boundary.heaters.heat_flux.of=t",
        "boundary.heaters.heat_flux.column=*.heater_*",
        ranks=ranks,
    )


def distance(result: Run) -> float:
    return rms(result.table("sensors/surface")["value"] - 400)


def draw(flat: list[Run], solids: list[Run]) -> None:
    import matplotlib

    matplotlib.use("Agg")
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(
        1, 3, figsize=(12, 3.6), width_ratios=[1.5, 1, 1], layout="constrained"
    )
    for name, side, whole, view in zip(
        ("published loop", "optimised schedule"), flat, solids, axes[1:]
    ):
        top = side.table("sensors/surface")
        axes[0].plot(1e3 * top["x"], top["value"], label=f"{name}: {distance(side):.2f} K rms")
        picture = view.imshow(
            whole.table("sensors/surface")["value"].reshape(50, 50),
            cmap="RdBu_r",
            vmin=370,
            vmax=430,
            extent=(0, 300, 0, 300),
            origin="lower",
        )
        view.set(
            title=f"3-D, {name}: {distance(whole):.2f} K rms", xlabel="x [mm]", ylabel="y [mm]"
        )
        view.title.set_fontsize(10)
    axes[0].axhline(400, color="grey", linewidth=0.6)
    axes[0].set(
        title="2-D: the top at 10 s", xlabel="x [mm]", ylabel="temperature [K]", ylim=(384, 407)
    )
    axes[0].legend(loc="lower center", fontsize=9)
    figure.colorbar(picture, label="temperature [K]")
    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=90)


def checks() -> Iterator[Check]:
    loops = {}
    for name, overrides in (("nominal", [NOMINAL]), ("realistic", UNCHANGED)):
        loops["heating-plate"] = run("heating-plate", UNDERSIDE, *overrides)
        later = run("heating-plate", UNDERSIDE, *overrides, "time.end=60", "time.step=0.5")
        yield from side_view(name, loops["heating-plate"], later)
        loops["heating-plate-3d"] = run("heating-plate-3d", *overrides, ranks=2)
        yield from solid(name, loops["heating-plate-3d"])
    pairs = []
    for (example, loop), label, ranks in zip(loops.items(), ("2-D", "3-D"), (1, 2)):
        pairs.append([loop, replay(example, ranks)])
        yield reported(
            f"{label}: the top's rms distance from 400 K at 10 s under the loop, K", distance(loop)
        )
        yield at_most(
            f"{label}: the same under the optimised schedule, K",
            distance(pairs[-1][1]),
            0.8 * distance(loop),
        )
    draw(*pairs)
