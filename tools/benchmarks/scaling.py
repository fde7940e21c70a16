import os
import subprocess
from dataclasses import replace
from typing import Iterator

import numpy as np

from benchmarks.works import block, case_of, mesh_of, works
from harness.figures import Figure
from harness.program import ROOT, Run, run, scratch

TITLE = "Scaling with ranks and size"
NOTES = """
The problem is the nonlinear steady one of the comparison with DOLFINx, from a prepared mesh. The
larger size comes from `refine`. The traffic of a solve is a model: each Krylov iteration streams
the matrix once at 12 bytes an entry and multigrid's levels twice at 8, with 15 entries to a row
and the levels' entries taken as 1.3 times the matrix's, and passes 20 times over a vector. It is
set against a STREAM triad on the same core. Runs on more ranks than cores are counted and not
timed; messages are those of Open MPI's monitoring, collectives included.
"""

TRIAD = """
#include <chrono>
#include <cstdio>
#include <vector>
int main() {
  const std::size_t n = 40'000'000;
  std::vector<double> a(n), b(n, 1.0), c(n, 2.0);
  double best = 0.0;
  for (int k = 0; k < 5; ++k) {
    const auto start = std::chrono::steady_clock::now();
    for (std::size_t i = 0; i < n; ++i) a[i] = b[i] + (k + 2.0) * c[i];
    const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
    if (a[n / 2] > 0.0 && 24.0 * n / took.count() > best) best = 24.0 * n / took.count();
  }
  std::printf("%g", best);
}"""


def triad_bandwidth() -> float:
    program = scratch() / "triad"
    subprocess.run(
        ["c++", "-O3", "-march=native", "-x", "c++", "-", "-o", program],
        input=TRIAD,
        text=True,
        check=True,
    )
    return float(subprocess.check_output([program]))


def solve_seconds(result: Run) -> float:
    return float(result.summary["seconds"]["solve"])


def counted(case: str | os.PathLike[str], overrides: list[str], ranks: int) -> tuple[Run, float]:
    """A run, and the mean number of messages that a rank sent."""
    prefix = scratch() / "messages"
    monitoring = {
        "OMPI_MCA_pml_monitoring_enable": "1",
        "OMPI_MCA_pml_monitoring_enable_output": "3",
        "OMPI_MCA_pml_monitoring_filename": str(prefix),
        "OMPI_MCA_pml": "ob1,monitoring",
        "OMPI_MCA_mpi_yield_when_idle": "1",
    }
    result = run(ROOT / case, *overrides, ranks=ranks, environment=monitoring if ranks > 1 else {})
    sent = [
        int(line.split("\t")[4].split()[0])
        for file in prefix.parent.glob("messages*")
        for line in file.read_text().splitlines()
        if line.startswith("E\t")
    ]
    return result, sum(sent) / ranks


def by_ranks(
    title: str,
    case: str | os.PathLike[str],
    overrides: list[str],
    counter: tuple[str, str],
    counts: tuple[int, ...],
) -> Iterator[Figure]:
    iterations, balances = [], []
    for ranks in counts:
        result, messages = counted(case, overrides, ranks)
        iterations.append(result.summary[counter[0]][counter[1]])
        memory = result.summary["counts"]
        balances.append(memory["peak_bytes_of_largest_rank"] * ranks / memory["peak_bytes"])
        where = f"{ranks} ranks" if ranks > 1 else "one rank"
        yield Figure(f"{title}, {where}: {counter[1].replace('_', ' ')}", [iterations[-1]])
        if ranks > 1:
            yield Figure("messages sent by a rank", [messages])
    yield Figure(
        f"**{title}**: growth of the iterations", [max(iterations) / iterations[0]], at_most=1.25
    )
    yield Figure(
        f"**{title}**: the largest rank's memory over the mean", [max(balances)], at_most=1.3
    )


def measure(quick: bool) -> Iterator[Figure]:
    work = works(quick)["linear"]
    case = case_of(work, mesh_of(work).with_suffix(".h5"))
    pairs = [(run(case), run(case, ranks=2)) for _ in range(1 if quick else 3)]
    one = pairs[0][0].summary
    yield Figure(
        f"Two ranks against one, {one['dofs']:,} nodes: times faster",
        [solve_seconds(a) / solve_seconds(b) for a, b in pairs],
        at_least=1.7,
    )
    bandwidth = triad_bandwidth()
    traffic = one["counts"]["linear_iterations"] * one["dofs"] * (15 * (12 + 2 * 8 * 1.3) + 160)
    yield Figure("STREAM triad on one core", [bandwidth / 1e9], "GB/s")
    yield Figure(
        "The linear solves' modelled traffic, set-up time included, as a share of it",
        [traffic / one["seconds"]["linear_solves"] / bandwidth],
    )

    sizes = []
    for cells, refine in ((23, 0), (25, 1)) if quick else ((78, 0), (85, 1)):
        cube = replace(block("", 0), parameters={"size": 1 / cells, "structured": 1})
        sizes.append(
            run(case_of(cube, mesh_of(cube).with_suffix(".h5")), f"mesh.refine={refine}").summary
        )
    small, large = sizes
    title = f"From {small['dofs']:,} to {large['dofs']:,} nodes of hexahedra"
    yield Figure(
        f"{title}: times the time",
        [large["seconds"]["solve"] / small["seconds"]["solve"]],
        at_most=13,
    )
    yield Figure(
        "times the memory",
        [large["counts"]["peak_bytes"] / small["counts"]["peak_bytes"]],
        at_most=11,
    )
    yield Figure(
        "bytes per node at the larger size", [large["counts"]["peak_bytes"] / large["dofs"]]
    )

    ranks = (1, 4) if quick else (1, 4, 8, 16)
    yield from by_ranks("Forward solve", case, [], ("counts", "linear_iterations"), ranks)
    size = 0.07 if quick else float(np.sqrt(3.08 * 1.26 / 50500))
    die = replace(
        works(quick)["die"],
        parameters={"size": size, "die_layers": 1, "spreader_layers": 1, "margin_growth": 40},
    )
    yield from by_ranks(
        "Void map" if quick else "Void map of 50,000 values",
        "inputs/die-attach-voids.toml",
        [
            f"mesh.file='{mesh_of(die).with_suffix('.h5')}'",
            "inverse.error_bars=false",
            "voids.find=false",
            "output={fields=false,report=false}",
        ],
        ("fit", "iterations"),
        (1, 4) if quick else (1, 4, 16),
    )
