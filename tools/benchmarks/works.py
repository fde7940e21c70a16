"""The problems that the speed benchmarks solve, described once for backheat and for its peers."""

import hashlib
import json
from dataclasses import dataclass, field, replace
from pathlib import Path

from harness.program import PROGRAM, ROOT, launch, write_case

CACHE = ROOT / "build" / "benchmark"
Polynomial = tuple[float, ...]  # in T, from the constant up


@dataclass(frozen=True)
class Work:
    """A body on a face at a fixed temperature, whose `top` convects and radiates to 300 K."""

    title: str
    geo: str
    parameters: dict[str, float]
    unit: float  # of the mesh, in metres
    conductivity: dict[str, Polynomial]  # by a glob of volumes
    source: tuple[str, float]  # a glob, and W/m^3
    fixed: tuple[str, float]
    threshold: float  # the strong threshold that suits BoomerAMG best
    aggressive_levels: int = 1  # likewise
    order: int = 1
    steps: int = 0  # of backward Euler
    step: float = 0.0
    capacity: Polynomial = field(default=(2.5e6, 3000.0))


def block(title: str, size: float) -> Work:
    return Work(
        title,
        "block.geo",
        {"size": size, "hxt": 1},
        0.1,
        {"block": (10.0, 0.1)},
        ("block", 4e6),
        ("bottom", 300.0),
        0.25,
    )


def works(quick: bool) -> dict[str, Work]:
    """About 600,000 unknowns each and 160,000 for the transient, or a twentieth of that."""
    coarse = 2.7 if quick else 1.0
    return {
        "linear": block("Steady, linear tetrahedra", 0.0107 * coarse),
        "quadratic": replace(
            block("Steady, quadratic tetrahedra", 0.0214 * coarse), order=2, threshold=0.5
        ),
        "die": Work(
            "Steady, die stack of hexahedra",
            "die-attach.geo",
            {
                "size": 0.014 * coarse,
                "die_layers": round(9 / coarse),
                "spreader_layers": round(14 / coarse),
            },
            1e-3,
            {"die": (100.0, -0.25, 2e-4), "spreader": (170.0, -0.06)},
            ("die", 1.5e11),
            ("sink", 298.15),
            0.5,
            2,
        ),
        "films": Work(
            "Steady, thin films of hexahedra",
            "heater-array.geo",
            {"dimension": 3, "half": 1, "fineness": 1.4 / coarse},
            1e-6,
            {
                "substrate": (295.9, -0.5435, 2.723e-4),
                "oxide": (24.24, -0.06094, 4.8e-5),
                "film": (405.7, -0.05699, -9.085e-6),
                "strip_*": (22.72, -0.01653, 1.375e-5),
            },
            ("strip_*", 7e13),
            ("bottom", 473.15),
            0.7,
        ),
        "steps": replace(
            block("100 steps, linear tetrahedra", 0.0168 * coarse), steps=100, step=5.0
        ),
    }


def formula(polynomial: Polynomial) -> str:
    return " + ".join(f"({factor})" + "*T" * power for power, factor in enumerate(polynomial))


def mesh_of(work: Work) -> Path:
    """The work's mesh in Gmsh's format, made once. The prepared one lies beside it, as .h5."""
    script = ROOT / "meshes" / work.geo
    digest = hashlib.sha256(script.read_bytes() + json.dumps(work.parameters).encode()).hexdigest()
    mesh = CACHE / f"{script.stem}-{digest[:10]}.msh"
    if not mesh.with_suffix(".h5").exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        numbers = [str(word) for item in work.parameters.items() for word in ("-setnumber", *item)]
        launch(["gmsh", "-3", "-bin", *numbers, script, "-o", mesh])
        launch([PROGRAM, "prepare", case_of(work, mesh), "-o", mesh.with_suffix(".h5")])
    return mesh


def case_of(work: Work, mesh: Path) -> Path:
    lines = [
        f"mesh = {{ file = '{mesh}', unit = '{UNITS[work.unit]}', order = {work.order} }}",
        f"source.heat = {{ on = '{work.source[0]}', power_density = {work.source[1]} }}",
        f"boundary.fixed = {{ on = '{work.fixed[0]}', temperature = '{work.fixed[1]} K' }}",
        "boundary.top.convection = { coefficient = 50, ambient = '300 K' }",
        "boundary.top.radiation = { emissivity = 0.8, ambient = '300 K' }",
        "output = { fields = false, report = false }",
    ]
    for index, (on, conductivity) in enumerate(work.conductivity.items()):
        lines += [
            f"material.m{index}.on = '{on}'",
            f"material.m{index}.conductivity.formula = '{formula(conductivity)}'",
            f"material.m{index}.heat_capacity.formula = '{formula(work.capacity)}'",
        ]
    if work.steps:
        lines.append(
            f"time = {{ end = {work.steps * work.step}, step = {work.step}, "
            f"initial = '{work.fixed[1]} K', scheme = 'backward-euler' }}"
        )
    return write_case("\n".join(lines))


UNITS = {0.1: "dm", 1e-3: "mm", 1e-6: "um"}
