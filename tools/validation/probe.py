from pathlib import Path
from typing import Iterator

import numpy as np

from harness.checks import Check, at_most, between, near, reported
from harness.program import PUBLIC, ROOT, UNCHANGED, Array, read_table, rms, run, scratch

TITLE = "Flux histories"
NOTES = """
The probe is problem 1 of W.-J. Chang and co-workers, report NSC 94-2212-E-168-004 (2006). The
report gives no numbers, so the dimensions are our choice, the log is synthetic, and the references
come from a Fourier series. Beck's triangular flux is compared with its series too.

The two experiments are real, and their files are not shipped: NIST's blackened copper disc
(Leventon and De Lannoye, doi:10.18434/mds2-2940), whose gauge is good to 3.2%, and J. Musil's
stator wall (Brno University of Technology), whose source does not say how its flux was obtained.

The Brno reference cannot be met by any flux that fits the log. The wall is thin (its Biot number is
0.01), so the heat that entered is what it stored plus what its back lost, and both follow from the
file's own temperatures and constants: 28.5 + 318.7 kJ/m². Its flux column integrates to 8% less.
"""

METHODS = {
    "default": "inverse.method=auto",
    "conjugate gradients": "inverse.method=conjugate-gradient",
}
PROBE_FLUX = (
    "{table=[[1e-4,0],[5e-4,3e7],[9e-4,0],[1.1e-3,0],[1.1e-3,2e7],[1.6e-3,2e7],[1.6e-3,0]],of='t'}"
)


def probe() -> Iterator[Check]:
    direct = run("probe-flux", f"boundary.tip.heat_flux={PROBE_FLUX}", "sensor.tip.point=[200]")
    yield near(
        "Probe, direct: base at 0.5, 1, 1.6, 2 ms, K",
        direct.at("sensors", "base", "time", [5e-4, 1e-3, 1.6e-3, 2e-3]),
        [310.360, 334.214, 359.952, 364.456],
        0.1,
        digits=6,
    )
    yield near(
        "Probe, direct: tip at 0.5, 1 ms, K",
        direct.at("sensors", "tip", "time", [5e-4, 1e-3]),
        [328.737, 334.420],
        0.2,
        digits=6,
    )
    truth = read_table(ROOT / "inputs" / "probe-truth.csv")
    for name, method in METHODS.items():
        result = run("probe-flux", method)
        table = result.table("unknowns/boundary.tip.heat_flux")
        time, flux = table["time"], table["value"] / 1e6
        error = (flux - truth["q_W_m2"] / 1e6)[time <= 1.80001e-3]
        yield at_most(f"Probe, {name}: rms flux error, % of the peak", rms(error) / 0.3, 8, "6.4")
        yield near(
            f"Probe, {name}: flux integral, J/m²",
            1e6 * float(np.trapz(flux, time)),
            22000,
            share=0.01,
        )
        yield between(f"Probe, {name}: flux at 0.5 ms, MW/m²", flux[50], 27, 31, "28.0")
        yield between(
            f"Probe, {name}: mean flux over 1.2 to 1.5 ms", flux[120:151].mean(), 19.2, 20.8, "20.4"
        )
        yield reported(
            f"Probe, {name}: iterations",
            result.summary["fit"]["iterations"],
            "26" * (name != "default"),
        )


def write_log(times: Array, values: Array) -> Path:
    path = scratch() / "log.csv"
    np.savetxt(
        path,
        np.column_stack([times, values]),
        fmt="%.10g",
        delimiter=",",
        header="time [s],T [K]",
        comments="",
    )
    return path


def beck_series(times: Array, place: float) -> Array:
    """The rise at a distance from the insulated face, under the triangular flux."""

    def ramp(t: Array) -> Array:
        t = np.maximum(t, 0)
        wave = np.pi * np.arange(1, 2000)[:, None]
        modes = np.cos(wave) * np.cos(wave * place) * (1 - np.exp(-(wave**2) * t)) / wave**4
        return np.asarray(t**2 / 2 + t * (place**2 / 2 - 1 / 6) - 2 * modes.sum(axis=0))

    return ramp(times) - 2 * ramp(times - 0.6) + ramp(times - 1.2)


def beck() -> Iterator[Check]:
    direct = run(
        "beck-triangle",
        "boundary.heated.heat_flux={table=[[0,0],[0.6,0.6],[1.2,0]],of='t'}",
        "sensor.heated.point=[1]",
    )
    times = [0.06, 0.12, 0.24, 0.36, 0.60, 0.84, 1.20, 1.50]
    yield near(
        "Beck, direct: insulated face",
        direct.at("sensors", "insulated", "time", times) - 300,
        [0.000007, 0.000374, 0.006323, 0.023656, 0.099389, 0.219594, 0.340665, 0.358943],
        2e-4,
        digits=4,
    )
    yield near(
        "Beck, direct: heated face",
        direct.at("sensors", "heated", "time", times) - 300,
        [0.011056, 0.031271, 0.088500, 0.163166, 0.357833, 0.433584, 0.382112, 0.361057],
        1e-3,
        digits=4,
    )
    samples = 0.06 * np.arange(1, 27)
    exact = write_log(samples, 300 + beck_series(samples, 0.0))
    for name, method in METHODS.items():
        for data, overrides, limit, reference in (
            (
                "exact data",
                [f"sensor.insulated.measured.file='{exact}'", "sensor.insulated.noise=1e-4"],
                2.5,
                "1.4",
            ),
            ("noise 0.0017", UNCHANGED, 5.0, "2.0 to 3.6"),
        ):
            table = run("beck-triangle", method, *overrides).table(
                "unknowns/boundary.heated.heat_flux"
            )
            error = table["value"] - np.interp(table["time"], [0, 0.6, 1.2], [0, 0.6, 0])
            yield at_most(
                f"Beck, {name}, {data}: rms flux error, % of the peak",
                rms(error[table["time"] <= 0.9 * 1.56]) / 0.006,
                limit,
                reference,
            )


def experiments() -> Iterator[Check]:
    folder = PUBLIC / "experiments"
    if not folder.exists():
        print(f"SKIPPED: {folder} is absent")
        return
    nist = run(ROOT / "tests" / "cases" / "nist-black-copper.toml")
    yield near(
        "NIST: incident flux, kW/m²",
        nist.summary["unknowns"]["boundary.left.heat_flux"]["value"] / 1e3,
        50.0,
        share=0.032,
        digits=4,
    )
    yield reported("NIST: rms misfit, K", nist.summary["fit"]["rms"], "1.0")
    brno = run(ROOT / "tests" / "cases" / "brno-stator-wall.toml")
    total = brno.summary["unknowns"]["boundary.left.heat_flux"]["total"] / 1e3
    yield near(
        "Brno: flux integral against the file's flux column, kJ/m²",
        total,
        317.9,
        share=0.05,
        digits=4,
    )
    time, wall, ambient = np.genfromtxt(
        folder / "brno-stator-wall.csv", delimiter=",", skip_header=1, usecols=(0, 1, 3)
    ).T
    balance = 7850 * 490 * 0.01 * (wall[-1] - wall[0]) + np.trapz(13.5 * (wall - ambient), time)
    yield near(
        "Brno: the same against the energy balance of its log",
        total,
        round(balance / 1e3, 1),
        share=0.01,
        digits=4,
    )
    yield reported("Brno: rms misfit, K", brno.summary["fit"]["rms"])


def checks() -> Iterator[Check]:
    yield from probe()
    yield from beck()
    yield from experiments()
