import json
import os
import subprocess
from pathlib import Path
from typing import Any, Iterator

from benchmarks.works import CACHE, case_of, mesh_of, works
from harness.figures import Figure, processor_seconds
from harness.program import PROGRAM, ROOT, launch, scratch

RELEASE = "d2e35a4"
# One run's time varies by about 15% on a shared machine, and a median of three by about this.
SCATTER = 1.1

TITLE = f"Against release {RELEASE}"
NOTES = f"""
The benchmark builds the release from the project's history. The two programs run in turn on one
rank, three times each, on the same files: the release's own examples, and the works of the
[comparison with the peers](against-peers.md). A figure is today's processor time over the
release's, for the whole process. The target is 1, with {SCATTER - 1:.0%} allowed for the scatter
between runs. Their highest temperatures must agree to 0.1% of the rise. Error bars are off on both
sides, since today's [do more](uncertainty.md), and so is the list of voids.
"""

# With the overrides that make each one quick.
EXAMPLES: dict[str, list[str]] = {
    "die-attach-voids": ["mesh.parameters={size=0.07,die_layers=2,spreader_layers=4}"],
    "die-attach-voids-stack": [],
    "probe-flux": [],
    "heating-plate": [],
    "radiant-spheres": [],
}


def release() -> Path:
    """The release's folder, with its program in build/. It is made once."""
    folder = Path(os.environ.get("BACKHEAT_RELEASE", CACHE / f"release-{RELEASE}"))
    if not (folder / "build" / "backheat").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(
            ["git", "-C", ROOT, "archive", RELEASE], stdout=subprocess.PIPE, check=True
        )
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        launch([folder / "tools" / "build", "backheat"])
    return folder


def timed(program: Path, case: Path, overrides: list[str]) -> tuple[float, dict[str, Any]]:
    folder = scratch()
    alike = ["inverse.error_bars=false"] + (["voids.find=false"] if program == PROGRAM else [])
    sets = [word for one in alike + overrides for word in ("--set", one)]
    before = processor_seconds()
    launch(
        [program, "run", case, "-o", folder, *sets], environment={"BACKHEAT_CACHE": str(scratch())}
    )
    return processor_seconds() - before, json.loads((folder / "summary.json").read_text())


def compare(title: str, case: Path, overrides: list[str], rounds: int) -> Figure:
    ratios = []
    for _ in range(rounds):
        old_seconds, old = timed(release() / "build" / "backheat", case, overrides)
        seconds, new = timed(PROGRAM, case, overrides)
        span = old["temperature"]
        if abs(new["temperature"]["max"] - span["max"]) > 1e-3 * (span["max"] - span["min"]):
            raise RuntimeError(f"{title}: {new['temperature']} is not the release's {span}")
        ratios.append(seconds / old_seconds)
    return Figure(f"{title}, in {seconds:.2g} s", ratios, at_most=SCATTER)


def measure(quick: bool) -> Iterator[Figure]:
    rounds = 1 if quick else 3
    for work in works(quick).values():
        yield compare(work.title, case_of(work, mesh_of(work).with_suffix(".h5")), [], rounds)
    for name, reduced in EXAMPLES.items():
        case = release() / "inputs" / f"{name}.toml"
        yield compare(f"`{name}`", case, reduced if quick else [], rounds)
