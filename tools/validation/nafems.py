from typing import Iterator

from harness.checks import Check, near
from harness.program import run

TITLE = "NAFEMS benchmarks"
NOTES = """
The definitions and answers are those of public reproductions of the NAFEMS thermal tests. T2's
answer rests on a Stefan-Boltzmann constant of 5.67e-8; ours is 5.670374419e-8.
"""


def checks() -> Iterator[Check]:
    for name, sensor, offset, reference, within in (
        ("t2", "end", 0.0, 927.01, 0.01),
        ("t3", "probe", 273.15, 36.6, 0.05),
        ("t4", "probe", 273.15, 18.3, 0.05),
        ("axisymmetric", "probe", 0.0, 332.97, 0.01),
    ):
        reading = run(f"nafems-{name}").summary["sensors"][sensor] - offset
        yield near(
            f"nafems-{name}, {'°C' if offset else 'K'}", reading, reference, within, digits=6
        )
