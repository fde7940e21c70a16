import json
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, Iterator

from benchmarks.peers import calculix
from benchmarks.works import Work, block, case_of, mesh_of, works
from harness.figures import Figure
from harness.program import ROOT, Run, launch, run

TITLE = "Against DOLFINx and CalculiX"
NOTES = """
Both sides run in turn on one rank and the same mesh, which each reads from a binary file of its
own, and their highest temperatures must agree to 0.1% of the rise (1% for CalculiX, whose
tolerances are looser). The time with a target runs from the arrays of nodes and cells in memory to
the answer, so each side pays for its own ordering, faces and numbering. "Solves alone" leaves those
out, and starts with the matrix's pattern. The peer is DOLFINx 0.5.2 with hypre, never timed while
it compiles; `tools/benchmarks/peers/` says how it is tuned, and it uses backheat's Newton
tolerances. For the void map it is handed backheat's weight, and backheat's error bars are off.
"""

TARGETS = {"linear": 5.0, "quadratic": 4.0, "die": 2.5, "films": 2.5, "steps": 2.5}


def peer(module: str, *arguments: str | Path) -> dict[str, Any]:
    started = time.perf_counter()
    output = launch(
        [
            "env",
            f"PYTHONPATH={ROOT / 'tools'}",
            sys.executable,
            "-m",
            f"benchmarks.peers.{module}",
            *arguments,
        ]
    )
    report = json.loads(output.splitlines()[-1]) if output.strip() else {}
    return {**report, "process": time.perf_counter() - started}


def timed_run(case: str | Path, *overrides: str) -> tuple[Run, float]:
    started = time.perf_counter()
    return run(case, *overrides), time.perf_counter() - started


def shared_mesh(work: Work) -> Path:
    mesh = mesh_of(work)
    if not mesh.with_suffix(".npz").exists():
        peer("arrays", mesh)
    return mesh


def require_agreement(work: Work, ours: Run, hottest: float, share: float) -> None:
    rise = ours.summary["temperature"]["max"] - work.fixed[1]
    if abs(hottest - work.fixed[1] - rise) > share * rise:
        raise RuntimeError(
            f"{work.title}: the peer's {hottest} K is not our {work.fixed[1] + rise} K"
        )


def comparison(
    title: str, pairs: list[tuple[Run, float, dict[str, Any]]], target: float
) -> Iterator[Figure]:
    title = f"{title}, {pairs[0][0].summary['dofs']:,} nodes"
    our_times = [ours.summary["seconds"] for ours, _, _ in pairs]
    whole = [
        (our["mesh"] - our["mesh_import"] + our["solve"], theirs["set_up"] + theirs["seconds"])
        for our, (_, _, theirs) in zip(our_times, pairs)
    ]
    yield Figure(f"**{title}**: times faster", [b / a for a, b in whole], at_least=target)
    yield Figure(
        "times faster, solves alone",
        [theirs["seconds"] / our["solve"] for our, (_, _, theirs) in zip(our_times, pairs)],
    )
    yield Figure("our time", [a for a, _ in whole], "s")
    yield Figure("our whole process", [process for _, process, _ in pairs], "s")
    yield Figure("the peer's whole process", [theirs["process"] for _, _, theirs in pairs], "s")
    yield Figure(
        "our peak memory over the peer's",
        [ours.summary["counts"]["peak_bytes"] / theirs["bytes"] for ours, _, theirs in pairs],
        at_most=0.7,
    )


def void_map(quick: bool) -> Iterator[Figure]:
    parameters = {"size": 0.07, "die_layers": 2, "spreader_layers": 4} if quick else {}
    mesh = shared_mesh(replace(works(quick)["die"], parameters=parameters))
    pairs = []
    for _ in range(1 if quick else 2):
        ours, process = timed_run(
            "die-attach-voids",
            f"mesh.file='{mesh.with_suffix('.h5')}'",
            "inverse.error_bars=false",
            "voids.find=false",
            "output={fields=false,report=false}",
        )
        pairs.append((ours, process, peer("fenicsx_voids", mesh, ours.folder)))
    yield from comparison("The void map", pairs, 5.0)
    yield Figure("the peer's gradients", [theirs["gradients"] for _, _, theirs in pairs])


def measure(quick: bool) -> Iterator[Figure]:
    for name, work in works(quick).items():
        case = case_of(work, shared_mesh(work).with_suffix(".h5"))
        pairs = []
        for _ in range(1 if quick else 2 if work.steps else 3):
            pairs.append((*timed_run(case), peer("fenicsx", name, str(quick))))
            require_agreement(work, pairs[-1][0], pairs[-1][2]["hottest"], 1e-3)
        yield from comparison(work.title, pairs, TARGETS[name])
    yield from void_map(quick)

    work = replace(block("", 0), parameters={"size": 1 / (20 if quick else 45), "structured": 1})
    ours, process = timed_run(case_of(work, shared_mesh(work).with_suffix(".h5")))
    seconds, hottest = calculix.solve(work)
    require_agreement(work, ours, hottest, 1e-2)
    yield Figure(
        f"**CalculiX, steady, hexahedra, {ours.summary['dofs']:,} nodes**: times faster, "
        "whole processes",
        [seconds / process],
    )
