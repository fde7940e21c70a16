from typing import Callable, Iterator

from harness.checks import Check
from harness.figures import Figure, processor_seconds
from harness.program import Run, run
from validation.fields import slab_checks
from validation.voids import void_checks

TITLE = "TAO's methods against the default"
NOTES = """
Each example runs whole, with its error bars, on two ranks: first with the default, and then with
`-- -tao_type` and nothing else changed. Times are processor seconds of both ranks together, from
one run each. They count waiting in MPI, so other work on the machine raises them all.
The tolerances are those of the [void map](../validation/die-attach.md) and the
[slab](../validation/fields.md); at the sizes of `--quick` some are missed by every method.
"""

TYPES = ["bntr", "bqnls", "brgn"]


def compare(
    title: str, example: str, overrides: list[str], checks: Callable[[Run], Iterator[Check]]
) -> Iterator[Figure]:
    seconds = {}
    for name in ["backheat_gn", *TYPES]:
        before = processor_seconds()
        result = run(example, *overrides, ranks=2, petsc=["-tao_type", name])
        seconds[name] = processor_seconds() - before
        fit = result.summary["fit"]
        yield Figure(f"{title}, `{name}`: {fit['iterations']} iterations", [seconds[name]], "s")
        missed = sum(check.passed is False for check in checks(result))
        yield Figure(
            f"Tolerances that it misses, at a reduced χ² of {fit['chi2_reduced']:.3f}",
            [missed],
            at_most=0,
        )
    yield Figure(
        f"{title}: the quicker of `bntr` and `bqnls` over the default",
        [min(seconds["bntr"], seconds["bqnls"]) / seconds["backheat_gn"]],
        at_most=3.0,
    )


def measure(quick: bool) -> Iterator[Figure]:
    coarse = ["mesh.parameters={size=0.07,die_layers=2,spreader_layers=4}"] if quick else []
    yield from compare("Void map", "die-attach-voids", coarse, lambda one: void_checks("", one))
    coarse = ["mesh.parameters.size=0.5"] if quick else []
    yield from compare("Source field", "hot-spots-in-a-slab", coarse, slab_checks)
