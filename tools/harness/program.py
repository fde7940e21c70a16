"""Runs backheat as a user would, and reads its results."""

import atexit
import csv
import json
import os
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("BACKHEAT", ROOT / "build" / "backheat"))
PUBLIC = ROOT.parent / "shared" / "public"
ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMP_NUM_THREADS": "1",
    **os.environ,
}

UNCHANGED: list[str] = []  # no overrides

_SCRATCH = Path(tempfile.mkdtemp(prefix="backheat-"))
atexit.register(shutil.rmtree, _SCRATCH, ignore_errors=True)


def scratch() -> Path:
    """A new folder, which goes when the script ends."""
    return Path(tempfile.mkdtemp(dir=_SCRATCH))


def write_case(text: str) -> Path:
    """Saves a case in which @MESHES@ and @INPUTS@ are the project's folders."""
    path = scratch() / "case.toml"
    path.write_text(
        text.replace("@MESHES@", str(ROOT / "meshes")).replace("@INPUTS@", str(ROOT / "inputs"))
    )
    return path


def launch(
    command: Sequence[str | Path],
    ranks: int = 1,
    codes: Sequence[int] = (0,),
    environment: Mapping[str, str] | None = None,
) -> str:
    """Runs a command, under mpirun if on several ranks, and returns what it printed."""
    words = (["mpirun", "-n", str(ranks)] if ranks > 1 else []) + [str(word) for word in command]
    done = subprocess.run(
        words,
        env={**ENVIRONMENT, **(environment or {})},
        stdin=subprocess.DEVNULL,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        check=False,
    )
    if done.returncode not in codes:
        raise RuntimeError(f"{' '.join(words)} ended with {done.returncode}:\n{done.stdout}")
    return done.stdout


def read_table(path: Path) -> dict[str, Array]:
    """The numeric columns of a CSV file, by their headings without the unit."""
    with path.open(newline="") as file:
        headings, *rows = csv.reader(file)
    table = {}
    for index, heading in enumerate(headings):
        try:
            table[heading.split(" [")[0]] = np.array([float(row[index] or "nan") for row in rows])
        except ValueError:
            continue
    return table


@dataclass
class Run:
    folder: Path
    summary: dict[str, Any]
    output: str

    def table(self, name: str) -> dict[str, Array]:
        """As in "sensors", "sensors/camera" or "unknowns/interface.bond.resistance"."""
        return read_table(self.folder / f"{name}.csv")

    def at(self, name: str, column: str, along: str, places: Sequence[float] | Array) -> Array:
        """A column of a table, interpolated along another."""
        table = self.table(name)
        return np.asarray(np.interp(places, table[along], table[column]), dtype=np.float64)


def run(
    case: str | Path,
    *overrides: str,
    ranks: int = 1,
    codes: Sequence[int] = (0,),
    petsc: Sequence[str] = (),
    environment: Mapping[str, str] | None = None,
) -> Run:
    """Runs a case file, or the example of that name."""
    file = case if isinstance(case, Path) else ROOT / "inputs" / f"{case}.toml"
    folder = scratch() / "results"
    sets = [word for override in overrides for word in ("--set", override)]
    output = launch(
        [PROGRAM, "run", file, "-o", folder, *sets, "--", *petsc], ranks, codes, environment
    )
    return Run(folder, json.loads((folder / "summary.json").read_text()), output)


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
