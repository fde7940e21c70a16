from typing import Iterator

from benchmarks.works import case_of, mesh_of, works
from harness.figures import Figure, processor_seconds
from harness.program import run

TITLE = "The V-cycle against hypre's"
NOTES = """
The problems are those of the [comparison with DOLFINx](against-peers.md), on one rank. Each is
solved with backheat's V-cycle and with BoomerAMG's own, in turn. Both have HMIS coarsening, the
same strong threshold and aggressive levels, one Gauss-Seidel sweep down and one up, and the same
rule for keeping a set-up. On quadratic tetrahedra, where only backheat's cycle has the linear mesh
as a level, hypre gets the threshold that suits it best. A figure is the processor time of the
whole run with hypre's cycle over that with backheat's.
"""


def measure(quick: bool) -> Iterator[Figure]:
    for name in ("linear", "quadratic", "die"):
        work = works(quick)[name]
        case = case_of(work, mesh_of(work).with_suffix(".h5"))
        # Any -pc_ option selects hypre's cycle, with backheat's other settings.
        hypre = ["-pc_hypre_boomeramg_strong_threshold", str(work.threshold)]
        ratios = []
        for _ in range(3):
            seconds, summaries = [], []
            for options in (["-pc_type", "backheat_vcycle"], hypre):
                before = processor_seconds()
                summaries.append(run(case, petsc=options).summary)
                seconds.append(processor_seconds() - before)
            ratios.append(seconds[1] / seconds[0])
        ours, theirs = (summary["counts"]["linear_iterations"] for summary in summaries)
        yield Figure(
            f"{work.title}, {summaries[0]['dofs']:,} nodes: {ours} iterations, hypre's {theirs}",
            ratios,
            at_least=1.0,
        )
