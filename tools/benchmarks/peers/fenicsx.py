"""A work solved by DOLFINx and hypre, tuned as well as we could: optimised kernels with the lowest
sound quadrature, the best BoomerAMG settings that we found, an inexact Newton method that keeps
its preconditioner and lags its Jacobian, and in time an extrapolated guess. Compiling and loading
the forms is not timed. Usage: python3 -m benchmarks.peers.fenicsx WORK QUICK"""

import json
import resource
import sys
import time
from typing import Any

import dolfinx
import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI
from petsc4py import PETSc

from benchmarks.peers import arrays
from benchmarks.works import Work, mesh_of, works
from harness.program import Array

JIT = {"cffi_extra_compile_args": ["-O3", "-march=native", "-ffast-math"]}


def make_mesh(points: Array, cells: Any) -> Any:
    is_hex = cells.shape[1] == 8
    element = ufl.VectorElement("Lagrange", "hexahedron" if is_hex else "tetrahedron", 1)
    ordered = cells[:, [0, 1, 3, 2, 4, 5, 7, 6]] if is_hex else cells
    return dolfinx.mesh.create_mesh(MPI.COMM_SELF, ordered, points, ufl.Mesh(element))


def load_elements(corners: int, order: int) -> None:
    """Makes DOLFINx compile or load its elements, on a mesh of one cell, outside the timing."""
    cube = np.array([[x, y, z] for z in (0.0, 1.0) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
    points = cube if corners == 8 else cube[[0, 1, 3, 4]]
    fem.FunctionSpace(make_mesh(points, np.arange(corners)[None, :]), ("Lagrange", order))


def facets_at_height(mesh: Any, points: Array, faces: Any) -> Any:
    """The outer facets in the plane of some faces."""
    corners = points[faces.ravel()]
    axis = int(np.argmin(np.ptp(corners, axis=0)))
    margin = 1e-9 * float(np.ptp(points))
    return dolfinx.mesh.locate_entities_boundary(
        mesh, 2, lambda x: np.abs(x[axis] - corners[0, axis]) < margin
    )


def make_krylov(kind: str, work: Work) -> Any:
    options = PETSc.Options()
    for name, value in {
        "coarsen_type": "HMIS",
        "interp_type": "ext+i",
        "P_max": 4,
        "agg_nl": work.aggressive_levels,
        "no_CF": True,
        "relax_type_down": "l1-Gauss-Seidel",
        "relax_type_up": "backward-l1-Gauss-Seidel",
        "strong_threshold": work.threshold,
    }.items():
        options[f"pc_hypre_boomeramg_{name}"] = value
    krylov = PETSc.KSP().create(MPI.COMM_SELF)
    krylov.setType(kind)
    krylov.getPC().setType("hypre")
    krylov.setFromOptions()
    return krylov


def polynomial(factors: tuple[float, ...], variable: Any) -> Any:
    return (
        factors[0]
        if len(factors) == 1
        else factors[0] + variable * polynomial(factors[1:], variable)
    )


class Problem:
    def __init__(self, work: Work) -> None:
        points, volumes, surfaces = arrays.load(mesh_of(work))
        load_elements(next(iter(volumes.values())).shape[1], work.order)
        started = time.perf_counter()
        points = points * work.unit
        mesh = make_mesh(points, np.vstack(list(volumes.values())))
        material = np.zeros(sum(map(len, volumes.values())), dtype=np.int32)
        for index, glob in enumerate(work.conductivity):
            material[arrays.cell_mask(volumes, glob)] = index
        material = material[mesh.topology.original_cell_index]
        del volumes
        cell_tags = dolfinx.mesh.meshtags(
            mesh, 3, np.arange(len(material), dtype=np.int32), material
        )
        top = np.sort(facets_at_height(mesh, points, surfaces["top"]))
        is_hex = mesh.ufl_cell().cellname() == "hexahedron"
        degree = 2 if is_hex or work.order == 2 or work.steps else 1
        dx = ufl.Measure(
            "dx", mesh, subdomain_data=cell_tags, metadata={"quadrature_degree": degree}
        )
        ds = ufl.Measure(
            "ds",
            mesh,
            subdomain_data=dolfinx.mesh.meshtags(mesh, 2, top, 1),
            metadata={"quadrature_degree": 2 * work.order},
        )

        space = fem.FunctionSpace(mesh, ("Lagrange", work.order))
        self.now, self.old = fem.Function(space), fem.Function(space)
        self.now.x.array[:] = self.old.x.array[:] = work.fixed[1]
        t, v = self.now, ufl.TestFunction(space)
        residual = (50 * (t - 300) + 0.8 * 5.670374419e-8 * (t**4 - 300.0**4)) * v * ds(1)
        for index, (glob, factors) in enumerate(work.conductivity.items()):
            integrand = polynomial(factors, t) * ufl.dot(ufl.grad(t), ufl.grad(v))
            if glob == work.source[0]:
                integrand -= work.source[1] * v
            if work.steps:
                integrand += (
                    polynomial(work.capacity, (t + self.old) / 2) * (t - self.old) / work.step * v
                )
            residual += integrand * dx(index)
        held = fem.locate_dofs_topological(
            space, 2, facets_at_height(mesh, points, surfaces[work.fixed[0]])
        )
        self.held = held
        self.conditions = [fem.dirichletbc(PETSc.ScalarType(0), held, space)]
        self.krylov = make_krylov("gmres", work)
        self.set_up_seconds = time.perf_counter() - started
        self.residual = fem.form(residual, jit_params=JIT)
        self.jacobian = fem.form(ufl.derivative(residual, t), jit_params=JIT)

    def start(self) -> None:
        self.matrix = fem.petsc.create_matrix(self.jacobian)
        self.load, self.change = self.matrix.createVecs()
        self.krylov.setOperators(self.matrix)
        self.contraction = 1.0
        self.first_change = 0.0

    def evaluate(self) -> float:
        self.load.zeroEntries()
        fem.petsc.assemble_vector(self.load, self.residual)
        self.load.array[self.held] = 0
        return float(self.load.norm())

    def solve(self, share: float, is_step: bool) -> None:
        """To the tolerance, and with the forcing terms, that backheat uses."""
        norm, error, tolerance = self.evaluate(), self.first_change, 0.0
        moved = 0.0
        for iteration in range(50):
            is_close = is_step or (iteration > 1 and moved < 2e-4 * self.now.x.array.max())
            is_lagged = is_close and self.contraction < 0.01
            if not is_lagged:
                moved = 0.0
                self.matrix.zeroEntries()
                fem.petsc.assemble_matrix(self.matrix, self.jacobian, self.conditions)
                self.matrix.assemble()
            forcing = (
                max(
                    0.3 * tolerance / error,
                    0.3 * error / self.now.x.array.max(),
                    0.5 * min(self.contraction, 1e-3) * is_lagged,
                )
                if error
                else 1.0
            )
            self.krylov.setTolerances(rtol=min(forcing, 1e-2), atol=1e-290)
            self.krylov.solve(self.load, self.change)
            self.krylov.getPC().setReusePreconditioner(True)
            self.now.x.array[:] -= self.change.array
            before, norm = norm, self.evaluate()
            size = float(np.abs(self.change.array).max())
            moved += size
            self.first_change = size if iteration == 0 else self.first_change
            self.contraction = norm / before
            error = size * min(1.0, self.contraction if error else 0.1)
            tolerance = share * float(np.abs(self.now.x.array - self.old.x.array).max())
            if error <= tolerance:
                return
        raise RuntimeError("Newton's method did not converge")


def main() -> None:
    work = works(sys.argv[2] == "True")[sys.argv[1]]
    problem = Problem(work)
    started = time.perf_counter()
    problem.start()
    if not work.steps:
        problem.solve(1e-10, False)
    rises: list[Array] = []
    for _ in range(work.steps):
        problem.old.x.array[:] = problem.now.x.array
        if rises:
            problem.now.x.array[:] += 2 * rises[-1] - rises[0]
        problem.solve(1e-8, True)
        rises = [*rises[-1:], problem.now.x.array - problem.old.x.array]
    print(
        json.dumps(
            {
                "seconds": time.perf_counter() - started,
                "set_up": problem.set_up_seconds,
                "hottest": problem.now.x.array.max(),
                "bytes": 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
            }
        )
    )


if __name__ == "__main__":
    main()
