"""Saves a Gmsh mesh as plain arrays, so that no peer pays for Gmsh in time or memory."""

import fnmatch
import sys
from pathlib import Path
from typing import Any

import numpy as np

from harness.program import Array


def convert(mesh: Path) -> None:
    import gmsh

    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open(str(mesh))
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    numbers = np.zeros(int(max(tags)) + 1, dtype=np.int64)
    numbers[np.asarray(tags, dtype=np.int64)] = np.arange(len(tags))
    arrays = {"points": np.reshape(coordinates, (-1, 3))}
    for dimension, group in gmsh.model.getPhysicalGroups():
        elements = []
        for entity in gmsh.model.getEntitiesForPhysicalGroup(dimension, group):
            _, (members,), (nodes,) = gmsh.model.mesh.getElements(dimension, entity)
            elements.append(numbers[np.asarray(nodes, dtype=np.int64)].reshape(len(members), -1))
        arrays[f"{dimension}:{gmsh.model.getPhysicalName(dimension, group)}"] = np.vstack(elements)
    np.savez(mesh.with_suffix(".npz"), **arrays)


def load(mesh: Path) -> tuple[Array, dict[str, Any], dict[str, Any]]:
    """The points, and the elements of each volume and each surface."""
    arrays = np.load(mesh.with_suffix(".npz"))
    volumes, surfaces = (
        {name[2:]: arrays[name] for name in arrays if name.startswith(f"{d}:")} for d in (3, 2)
    )
    return arrays["points"], volumes, surfaces


def cell_mask(volumes: dict[str, Any], glob: str) -> Any:
    """Which of the stacked volumes' cells a glob names."""
    return np.concatenate(
        [np.full(len(cells), fnmatch.fnmatch(name, glob)) for name, cells in volumes.items()]
    )


if __name__ == "__main__":
    convert(Path(sys.argv[1]))
