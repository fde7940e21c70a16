from typing import Iterator

import numpy as np

from harness.figures import Figure
from harness.program import run, scratch

TITLE = "Error bars and experiments"
NOTES = """
Times run from the distributed mesh to the answer, on one rank. The error bars are those of
`inputs/die-attach-voids.toml`. In each experiment a different sixteenth of the same die's top is
heated, and a synthetic image is taken; the unknowns are four zones of its bond, with error bars.
"""

QUIET = ["output.fields=false", "output.report=false"]
BOND = "interface.bond.resistance"


def experiments(count: int) -> list[str]:
    def patch(k: int) -> str:
        return f"floor(x/0.00077) + 4*floor(y/0.000315) == {k} ? 2e7 : 0"

    return [
        "boundary.top={heat_flux=0}",
        *(
            f"experiment.patch_{k}.boundary.top.heat_flux={{formula='{patch(k)}'}}"
            for k in range(count)
        ),
    ]


def measure(quick: bool) -> Iterator[Figure]:
    case = ["die-attach-voids", *QUIET, *["mesh.parameters.size=0.06"] * quick]
    repeats = range(1 if quick else 3)
    seconds = [run(*case).summary["seconds"] for _ in repeats]
    yield Figure(
        "Error bars of the voids, over the search",
        [one["error_bars"] / (one["solve"] - one["error_bars"] - one["voids"]) for one in seconds],
        at_most=0.5,
    )
    for example, runs in (
        ("finite elements", seconds),
        ("spectral", [run("die-attach-voids-stack").summary["seconds"] for _ in repeats]),
    ):
        shares = [one["voids"] / (one["total"] - one["voids"]) for one in runs]
        yield Figure(f"The list of voids over the rest of the run, {example}", shares, at_most=1)

    images = run(
        *case,
        *experiments(16),
        f"{BOND}=5e-6",
        "sensor.camera.measured={}",
        "sensor.camera.image.pixels=[32,13]",
    )
    values = images.table("sensors/camera")["value"].reshape(16, 13, 32)
    folder = scratch()
    data = []
    for k, image in enumerate(values + np.random.default_rng(0).normal(0, 0.05, values.shape)):
        np.savetxt(folder / f"{k}.csv", image, fmt="%.4f", delimiter=",")
        data.append(
            f"experiment.patch_{k}.sensor.camera.measured={{file='{folder}/{k}.csv',unit='K'}}"
        )
    for what, unknown in (("Forward", "5e-6"), ("Inverse", "{guess=1e-5,zones=[2,2]}")):

        def time(count: int, bond: str = unknown) -> float:
            return float(
                run(*case, *experiments(count), *data[:count], f"{BOND}={bond}").summary["seconds"][
                    "solve"
                ]
            )

        yield Figure(
            f"{what}: 16 experiments over one", [time(16) / time(1) for _ in repeats], at_most=6
        )
