from typing import Iterator

import numpy as np

from harness.checks import Check, at_most, near, reported
from harness.program import ROOT, read_table, rms, run

TITLE = "Melting"
NOTES = """
The specimen is problem 2 of W.-J. Chang and co-workers, report NSC 94-2212-E-168-004 (2006). The
report gives no numbers, so the properties are nominal ones for PMMA and the logs are synthetic.
They, and the references, come from a spectral solution with a sharp front. Errors are for times up
to 1.8 ms.
"""


def direct() -> Iterator[Check]:
    times = [5e-4, 1e-3, 2e-3]
    for width in ("4 K", "0.01 K"):
        result = run("melt-neumann", f"material.specimen.melting.range='{width}'")
        yield near(f"Neumann, range {width}: depth at 0.5, 1, 2 ms, µm",
                   1e6 * result.at("sensors", "depth", "time", times),
                   [4.9989, 7.0694, 9.9977], share=0.02)
        yield near(f"Neumann, range {width}: temperature at 12 µm, K",
                   result.at("sensors", "below", "time", times), [351.50, 386.99, 418.90], 1)
    result = run("melt-direct")
    times = [4e-4, 1e-3, 2e-3]
    yield near("Direct: the surface melts at, ms",
               1e3 * result.at("sensors", "time", "surface", [433.15]), 0.2414, 0.01, digits=4)
    yield near("Direct: depth at 0.4, 1, 2 ms, µm",
               1e6 * result.at("sensors", "depth", "time", times),
               [1.111, 4.497, 7.960], 0.08, digits=4)
    yield near("Direct: surface, K", result.at("sensors", "surface", "time", times),
               [465.78, 513.37, 543.20], 1.5)
    yield near("Direct: at 12 µm, K", result.at("sensors", "below", "time", times),
               [315.59, 363.34, 403.37], 0.4)
    yield at_most("Direct: energy imbalance", result.summary["energy_imbalance"], 1e-6)


def inverse() -> Iterator[Check]:
    truth = read_table(ROOT / "inputs" / "melt-truth.csv")
    early = truth["time_s"] <= 1.80001e-3
    times = truth["time_s"][early]
    for name, case, limits, references in (
            ("Route A", ["melt-front"], (0.12, 0.25), ("0.029", "0.058")),
            ("Route B", ["melt-flux"], (0.05, 0.12), ("0.015", "0.024")),
            ("Route B, conjugate gradients", ["melt-flux", "inverse.method=conjugate-gradient"],
             (0.05, 0.12), ("0.015", "0.024"))):
        result = run(*case)
        error = 1e6 * (result.at("sensors", "depth", "time", times) - truth["Z_m"][early])
        yield at_most(f"{name}: rms error of the depth, µm", rms(error), limits[0], references[0])
        yield at_most(f"{name}: largest error of the depth, µm", float(np.abs(error).max()),
                      limits[1], references[1])
        if case[0] == "melt-flux":
            flux = result.at("unknowns/boundary.surface.heat_flux", "value", "time", times)
            yield at_most(f"{name}: rms flux error, % of the peak",
                          rms(flux - truth["q_W_m2"][early]) / 5e4, 3, "1.6")
        yield reported(f"{name}: iterations", result.summary["fit"]["iterations"])


def checks() -> Iterator[Check]:
    yield from direct()
    yield from inverse()
