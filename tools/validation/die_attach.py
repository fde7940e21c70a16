from typing import Iterator, Sequence

import numpy as np

from harness.checks import Check, at_most, near, reported
from harness.program import UNCHANGED, Run, run
from validation.voids import TRUE_MAP, void_checks

TITLE = "Die attach"
NOTES = """
The system is that of V. Feuillet, Y. Jarny and Y. Scudeller, *Estimation of the thermal resistance
distribution of die-attach materials in microelectronics*. Its figures are not available, so the
sizes of cases B and C are our choice, and the references come from an independent Fourier series.
Both images are synthetic. Temperatures are rises above the sink, in K; u is 1 mm² K/W.
"""

STRIPS = [
    "mesh.parameters.strips=1",
    "boundary.heaters.on=strip_*",
    "boundary.heaters.power=75 W",
    "sensor.heaters.average=strip_*",
]


def true_zones(count: int) -> str:
    """The override that gives case B's bond its true values in count x count zones."""

    def centre(axis: str) -> str:
        return f"(floor({axis}*{100 * count}) + 0.5)/{100 * count}"

    return f'interface.bond.resistance={{formula="0.05*sin({centre("x")}*{centre("y")})"}}'


def fingers(result: Run, label: str = "A") -> Iterator[Check]:
    along = 1e-3 * np.array([0, 0.36, 0.72, 0.925, 1.13, 1.54, 1.95, 2.36, 2.72, 3.08])
    yield near(
        f"{label}: top along y = 0.63 mm",
        result.at("sensors/along", "value", "x", along),
        [2.445, 7.139, 61.94, 27.74, 63.81, 61.67, 58.40, 52.74, 4.501, 1.431],
        0.05,
        0.005,
        4,
    )
    across = 1e-3 * np.array([0, 0.115, 0.33, 0.63, 0.93, 1.145, 1.26])
    yield near(
        f"{label}: top along x = 1.13 mm",
        result.at("sensors/across", "value", "y", across),
        [6.880, 9.791, 52.06, 63.81, 59.88, 17.20, 14.03],
        0.05,
        0.005,
        4,
    )
    yield near(
        f"{label}: finger means",
        np.array(result.summary["sensors"]["fingers"]) - 273.15,
        [53.46, 55.25, 53.44, 50.60, 45.62],
        share=0.01,
        digits=4,
    )


def zone_temperatures(
    case: str = "die-attach-zones",
    label: str = "B",
    strips: Sequence[str] = STRIPS,
    more: Sequence[str] = (),
) -> Iterator[Check]:
    for name, layout, means, share, grid, within in (
        ("strips", strips, [84.71, 87.19, 90.29, 93.63, 91.17], 0.01, [4.37, 53.63, 105.49], 0.3),
        ("squares", UNCHANGED, [35.24, 36.78, 36.78, 41.26], 0.005, [4.19, 28.51, 49.03], 0.15),
    ):
        heaters = run(case, true_zones(2), *layout, *more).summary["sensors"]["heaters"]
        yield near(
            f"{label}, 4 zones: means of the {name}",
            np.array(heaters) - 298.15,
            means,
            share=share,
            digits=4,
        )
        image = run(case, true_zones(8), *layout, *more).table("sensors/camera")["value"] - 298.15
        yield near(
            f"{label}, 64 zones, {name}: image minimum, mean and maximum",
            [image.min(), image.mean(), image.max()],
            grid,
            within,
        )


def minimised(
    case: str = "die-attach-zones", label: str = "B", more: Sequence[str] = ()
) -> Iterator[Check]:
    for count, reference, within, objective in (
        (2, [0.289, 0.932, 0.869, 2.869], 0.01, 181.7),
        (
            4,
            [
                0.089,
                0.201,
                0.455,
                0.600,
                0.211,
                0.697,
                1.126,
                1.604,
                0.404,
                0.931,
                2.159,
                2.697,
                0.559,
                1.637,
                2.766,
                3.752,
            ],
            0.02,
            61.1,
        ),
        (8, [0.19, 0.15, 0.54, 1.18, 2.16, 2.46, 3.07, 4.32], 0.06, 43.0),
    ):
        result = run(case, f"interface.bond.resistance.zones=[{count},{count}]", *more, ranks=2)
        values = 1e6 * result.table("unknowns/interface.bond.resistance")["value"]
        name = f"{label}, fully minimised, {count**2} zones"
        yield near(
            f"{name}{', diagonal' * (count == 8)}, u",
            values[::9] if count == 8 else values,
            reference,
            within,
            digits=4,
        )
        yield near(
            f"{name}: J, K²",
            200 * result.summary["fit"]["rms"] ** 2,
            objective,
            share=0.03,
            digits=4,
        )
        if count == 8:
            yield reported(f"{name}: zones at the floor", int(np.sum(values < 0.0011)), "4")


def true_map(truth: Run, label: str) -> Iterator[Check]:
    image = truth.table("sensors/camera")["value"].reshape(52, 128) - 298.15
    pixels = [image[j, i] for i, j in ((29, 18), (68, 35), (103, 16), (0, 0), (127, 51))]
    yield near(
        f"{label}: five pixels and the image's mean",
        [*pixels, image.mean()],
        [19.304, 16.199, 14.193, 11.846, 11.623, 13.247],
        0.05,
    )
    yield at_most(f"{label}: reduced χ²", truth.summary["fit"]["chi2_reduced"], 1.1, "0.993")


def checks() -> Iterator[Check]:
    yield from fingers(run("die-attach-fingers", ranks=2))
    yield from zone_temperatures()
    yield from minimised()
    truth = run(
        "die-attach-voids",
        f'interface.bond.resistance={{formula="{TRUE_MAP}"}}',
        "mesh.parameters={size=0.02,die_layers=6,spreader_layers=8}",
        ranks=2,
    )
    yield from true_map(truth, "C, true map, 20 µm cells")
    yield from void_checks("C, inverted", run("die-attach-voids", ranks=2))
