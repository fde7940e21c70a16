from dataclasses import replace
from typing import Iterator

from benchmarks.works import case_of, mesh_of, works
from harness.figures import Figure
from harness.program import Run, run

TITLE = "Assembly, gradients and iterations"
NOTES = """
The steady and transient problems are those of the comparison with DOLFINx, on linear tetrahedra,
with the source an unknown field and a target on the top. A gradient's cost is the time that
backheat reports for one product with Jᵀ over that of one forward solve from cold. The budget for
stored states is 20 MB, which holds about 70 of the 100 or 1,000 steps; the memory figure is the
growth of the peak over that of a forward run with an equal number of steps.
"""

SOUGHT = [
    "source.heat.power_density={guess=4e6,space='field'}",
    "sensor.top={average='top',target='500 K'}",
    "inverse={method='conjugate-gradient',max_iterations=1,error_bars=false}",
]


def gradient_share(searched: Run, forward: Run) -> float:
    return float(searched.summary["seconds"]["adjoint"] / forward.summary["seconds"]["solve"])


def measure(quick: bool) -> Iterator[Figure]:
    steady, transient = works(quick)["linear"], replace(works(quick)["steps"], steps=20, step=25.0)
    case = case_of(steady, mesh_of(steady).with_suffix(".h5"))
    forward = run(case)
    seconds = forward.summary["seconds"]
    yield Figure(
        f"Assembly's share of a nonlinear solve, {forward.summary['dofs']:,} nodes",
        [seconds["assembly"] / seconds["solve"]],
        at_most=0.25,
    )
    zoned = "source.heat.power_density={guess=4e6,space='zones',zones=[10,10,10]}"
    yield Figure(
        "A steady gradient, in forward solves",
        [gradient_share(run(case, *SOUGHT, zoned, codes=(0, 3)), forward)],
        at_most=1.0,
    )

    case = case_of(transient, mesh_of(transient).with_suffix(".h5"))
    scheme = "time.scheme=sdirk2"
    forward = run(case, scheme)
    yield Figure(
        f"A transient gradient, in forward runs, {forward.summary['dofs']:,} nodes",
        [gradient_share(run(case, scheme, *SOUGHT, zoned, codes=(0, 3)), forward)],
        at_most=1.1,
    )

    for steps in (10, 100) if quick else (100, 1000):
        bar = [
            "mesh.parameters={length=200,cells=20000}",
            f"time.step={2e-3 / steps}",
            "time.memory=20 MB",
            "material.bar.conductivity={formula='148*300/T'}",
            "output={fields=false,report=false}",
        ]
        plain = run("probe-flux", *bar, "boundary.tip.heat_flux=1e7")
        searched = run(
            "probe-flux", *bar, "boundary.tip.heat_flux={guess=1e7}", SOUGHT[-1], codes=(0, 3)
        )
        growth = searched.summary["counts"]["peak_bytes"] - plain.summary["counts"]["peak_bytes"]
        yield Figure(
            f"Memory for the adjoint of {steps:,} steps over its budget",
            [growth / 20e6],
            at_most=1.25,
        )

    iterations = []
    for refine in (0, 1):
        fit = run(
            "die-attach-voids",
            f"mesh.parameters.size={0.09 if quick else 0.03}",
            f"mesh.refine={refine}",
            "inverse.error_bars=false",
            "voids.find=false",
            "output={fields=false,report=false}",
        ).summary
        iterations.append(fit["fit"]["iterations"])
        yield Figure(f"Iterations for the void map on {fit['dofs']:,} nodes", [iterations[-1]])
    yield Figure(
        "Their growth when the cells are halved", [iterations[1] / iterations[0]], at_most=1.3
    )
