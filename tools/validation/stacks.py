from typing import Iterator

import numpy as np

from harness.checks import Check, at_most, near, reported
from harness.program import PUBLIC, ROOT, Array, Run, run
from validation import die_attach
from validation.voids import TRUE_MAP, void_checks

TITLE = "Layered stacks"
NOTES = """
The die-attach cases again, described as stacks and solved both ways at the default resolution. The
five-layer module has no outside reference, so the two solvers are set against each other. HotSpot's
own answer for its EV6 example comes from a compact model, so it is shown but not required; it is
left out where HotSpot's files are absent. The image of the two-core chip is synthetic.
"""

ELEMENTS = "stack.solver=finite-element"
SOLVERS = {"spectral": "stack.solver=spectral", "finite elements": ELEMENTS}
STRIPS = [
    "stack.rectangle.square={offset=[0.5,1],size=[1,8],count=[5,1],pitch=[2,0]}",
    "boundary.heaters.power=75 W",
]


def five_layers() -> Iterator[Check]:
    def rises(result: Run) -> Array:
        sensors = result.summary["sensors"]
        lines = [result.table(f"sensors/{name}")["value"] - 40 for name in ("across", "down")]
        return np.concatenate([np.array([*sensors["cells"], sensors["hottest"]]) - 313.15, *lines])

    spectral, elements = (rises(run("five-layers", solver)) for solver in SOLVERS.values())
    yield near(
        "Five layers: the means of the sources and the peak, spectral against finite "
        "elements, K",
        spectral[:3],
        elements[:3],
        share=0.005,
    )
    yield at_most(
        "Five layers: largest difference at 95 points across and down, %",
        100 * float(np.max(np.abs(spectral / elements - 1))),
        0.5,
    )


def by_block(result: Run) -> dict[str, float]:
    return {
        name.removeprefix("blocks."): float(column[-1])
        for name, column in result.table("sensors").items()
    }


def ev6() -> Iterator[Check]:
    folder = PUBLIC / "hotspot"
    if not folder.exists():
        print(f"SKIPPED: {folder} is absent")
        return
    files = [
        f"stack.floorplan.blocks.file={folder / 'ev6.flp'}",
        f"boundary.blocks.power.trace={folder / 'gcc.ptrace'}",
    ]
    result = run("floorplan", *files)
    ours, elements = by_block(result), by_block(run("floorplan", *files, ELEMENTS))
    lost = -result.summary["energy"]["gained"]["boundary.fins.convection"]
    yield near("EV6: heat that leaves the sink, W", lost, 40.207, 0.001)
    hottest = max(ours, key=lambda name: ours[name])
    yield Check("EV6: hottest block", "IntReg_0", hottest, "a register file", "Reg" in hottest)
    yield at_most(
        "EV6: largest difference of a block between the solvers, K",
        max(abs(ours[name] - elements[name]) for name in ours),
        0.2,
    )
    theirs = dict(line.split() for line in (folder / "gcc.steady").read_text().splitlines())
    for name, kelvin in ours.items():
        yield reported(f"EV6: {name}, K", f"{kelvin:.2f}", theirs[name])


def block_powers() -> Iterator[Check]:
    trace = ROOT / "inputs" / "floorplan.ptrace"
    names = trace.read_text().splitlines()[0].split()
    truth = np.loadtxt(trace, skiprows=1).mean(axis=0)[np.argsort(names)]
    found = run("floorplan-powers").table("unknowns/boundary.blocks.power")["value"]
    yield near("Block powers from an image, W", found, truth, 0.05, digits=3)


def checks() -> Iterator[Check]:
    for name, solver in SOLVERS.items():
        yield from die_attach.fingers(run("die-attach-fingers-stack", solver), f"A, {name}")
        yield from die_attach.zone_temperatures(
            "die-attach-zones-stack", f"B, {name}", STRIPS, [solver]
        )
        yield from die_attach.minimised("die-attach-zones-stack", f"B, {name}", [solver])
    yield from die_attach.true_map(
        run("die-attach-voids-stack", f'interface.bond.resistance={{formula="{TRUE_MAP}"}}'),
        "C, spectral, true map",
    )
    for name, solver in SOLVERS.items():
        yield from void_checks(f"C, {name}, inverted", run("die-attach-voids-stack", solver))
    yield from five_layers()
    yield from ev6()
    yield from block_powers()
