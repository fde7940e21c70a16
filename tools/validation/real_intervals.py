from itertools import combinations
from typing import Any, Iterator

from harness.checks import Check, reported
from harness.program import PUBLIC, ROOT, run

TITLE = "Intervals on real data"
NOTES = """
These are other people's measurements, fitted with models that are known to be rough. The cases are
in `tests/cases/`. Unless a row says otherwise, the intervals come from the residuals alone. Two
fits agree if their 95% intervals overlap. The TCLab repeats are by A. Dowling (Notre Dame), the
copper disc is NIST's (doi:10.18434/mds2-2940), and the MOSFET's curves come with
[PyRth](https://github.com/nizie002/PyRth). `tools/test -R coverage` has synthetic data.

The three TCLab logs level off 39.0, 38.0 and 34.8 K above their start. So the third run had another
power or another loss, which no residual of that run shows. The MOSFET's intervals span more than a
factor of ten, and both runs warn that the die attach cannot be determined.
"""

CASES = ROOT / "tests" / "cases"
ROOMS = (22.84, 24.13, 23.81)  # the first readings
LOSS = "boundary.left.convection.coefficient"
QUICK = "output={fields=false,report=false}"


def shown(entry: dict[str, Any], unit: float) -> str:
    low, high = (end / unit for end in entry["interval"])
    noise = entry["std_noise"] / unit
    return f"{entry['value'] / unit:.4g} ({low:.4g} to {high:.4g}; ± {noise:.2g} from noise alone)"


def agree(label: str, entries: list[dict[str, Any]], unit: float) -> Check:
    overlap = all(
        max(a["interval"][0], b["interval"][0]) <= min(a["interval"][1], b["interval"][1])
        for a, b in combinations(entries, 2)
    )
    return Check(label, "equal", "; ".join(shown(e, unit) for e in entries), "overlap", overlap)


def repeat(number: int, prefix: str = "") -> list[str]:
    log = PUBLIC / "experiments" / "tclab-repeats" / f"step_50_run_{number}.csv"
    return [
        f"{prefix}parameter.room='{ROOMS[number - 1]} degC'",
        f"{prefix}sensor.heater.measured={{file='{log}',column='T1',unit='degC',time_unit='s'}}",
    ]


def tclab() -> Iterator[Check]:
    def fit(*overrides: str) -> dict[str, Any]:
        return dict(run(CASES / "tclab.toml", QUICK, *overrides).summary["unknowns"])

    lag = "sensor.heater.time_constant={guess=15}"
    models: dict[str, list[str]] = {"one mass": [], "with a lag": [lag]}
    for model, more in models.items():
        fits = [fit(*repeat(k), *more) for k in (1, 2, 3)]
        yield agree(f"TCLab, {model}: loss, mW/K", [one[LOSS] for one in fits], 10)
        capacities = [one["material.bar.heat_capacity"] for one in fits]
        yield agree(f"TCLab, {model}: heat capacity, J/K", capacities, 1e6)
    together = fit(lag, *(word for k in (1, 2, 3) for word in repeat(k, f"experiment.run{k}.")))
    low, high = together[LOSS]["interval"]
    yield Check(
        "TCLab, with a lag, fitted together: loss, mW/K",
        "the three above",
        shown(together[LOSS], 10),
        "within the interval",
        all(low <= one[LOSS]["value"] <= high for one in fits),
    )
    power = "source.bar.power={value='1.6 W',std='5 %'}"
    losses = [fit(*repeat(k), lag, power)[LOSS] for k in (1, 2, 3)]
    yield agree("TCLab, with a lag and the power uncertain by 5%: loss, mW/K", losses, 10)


def checks() -> Iterator[Check]:
    if not (PUBLIC / "experiments").exists():
        yield reported("All", "skipped: the files are absent")
        return
    yield from tclab()
    disc = run(CASES / "nist-black-copper.toml", QUICK)
    flux = disc.summary["unknowns"]["boundary.left.heat_flux"]
    holds = flux["interval"][0] <= 5e4 <= flux["interval"][1]
    yield Check("NIST: incident flux, kW/m²", "50", shown(flux, 1e3), "within the interval", holds)
    fits = [
        run(CASES / "zth-mosfet.toml", QUICK, f"experiment.{other}={{}}").summary["unknowns"]
        for other in ("greased", "dry")
    ]
    attaches = [fit["interface.attach.resistance"] for fit in fits]
    yield agree("MOSFET: die attach, dry and greased, mm² K/W", attaches, 1e-6)
