"""The void map by an explicit adjoint on DOLFINx's matrix, with SciPy's L-BFGS. It is handed
backheat's final weight, and stops within 0.1% of backheat's objective. Its solves are by conjugate
gradients from the last solutions, with a Cholesky factor that is renewed when it has grown stale.
Usage: python3 -m benchmarks.peers.fenicsx_voids MESH RESULTS"""

import json
import resource
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc
from scipy import optimize, sparse

from benchmarks.peers import arrays
from benchmarks.peers.fenicsx import JIT, load_elements, make_mesh
from harness.program import Array, read_table

GUESS, NOISE, SINK, POWER = 1e-5, 0.05, 298.15, 5.0


class Reached(Exception):
    pass


def hats(grid: Array, places: Array) -> Any:
    """The hat functions of a 1-D grid, a row for each place."""
    return sparse.csr_matrix(
        np.array([np.interp(places, grid, unit) for unit in np.eye(len(grid))]).T
    )


class VoidMap:
    def __init__(self, mesh_file: Path, results: Path) -> None:
        points, volumes, surfaces = arrays.load(mesh_file)
        load_elements(8, 1)
        started = time.perf_counter()
        points = points * 1e-3
        below = self.in_grid_order(points, surfaces["bond"])
        twin = np.arange(len(points))
        twin[below] = len(points) + np.arange(len(below))
        top = self.in_grid_order(points, surfaces["top"])
        self.xs, self.ys = (np.unique(points[top, axis].round(12)) for axis in (0, 1))
        mesh = make_mesh(
            np.vstack([points, points[below]]),
            np.vstack([twin[volumes["die"]], volumes["spreader"]]),
        )
        space = fem.FunctionSpace(mesh, ("Lagrange", 1))
        self.set_up_seconds = time.perf_counter() - started
        conductivity = fem.Function(fem.FunctionSpace(mesh, ("DG", 0)))
        conductivity.x.array[:] = np.where(
            np.array(mesh.topology.original_cell_index) < len(volumes["die"]), 44, 150
        )
        u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
        self.form = fem.form(
            conductivity * ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx(degree=2), jit_params=JIT
        )
        size = len(points) + len(below)
        dof = np.zeros(size, dtype=np.int64)
        dof[
            np.array(mesh.geometry.input_global_indices)[mesh.geometry.dofmap.array]
        ] = space.dofmap.list.array
        self.free = np.setdiff1d(np.arange(size), dof[surfaces["sink"]])
        select = sparse.identity(size, format="csr")[:, self.free]

        def gauss_points(grid: Array) -> Any:
            shares = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
            return hats(grid, (grid[:-1, None] + np.diff(grid)[:, None] * shares).ravel())

        at_points = sparse.kron(gauss_points(self.ys), gauss_points(self.xs)).tocsr()
        self.area = float(np.diff(self.xs).mean() * np.diff(self.ys).mean())
        self.shape = (len(self.ys) - 1, len(self.xs) - 1)
        self.jump = at_points @ (select[dof[twin[below]]] - select[dof[below]])
        self.load = (at_points @ select[dof[top]]).T @ np.full(
            at_points.shape[0], POWER / at_points.shape[0]
        )
        image = read_table(results / "sensors" / "camera.csv")
        pixels = [np.unique(image[axis].round(12)) for axis in "xy"]
        self.observe = (
            sparse.kron(hats(self.ys, pixels[1]), hats(self.xs, pixels[0])) @ select[dof[top]]
        )
        self.data = image["measured"] - SINK

        self.weight = json.loads((results / "summary.json").read_text())["fit"]["weight"]
        ours = np.log(
            read_table(results / "unknowns" / "interface.bond.resistance.csv")["value"] / GUESS
        )
        found = read_table(results / "unknowns" / "interface.bond.resistance.csv")
        ours = ours[np.lexsort((found["x"].round(12), found["y"].round(12)))].reshape(self.shape)
        self.goal = 1.001 * (
            float(np.sum((image["residual"] / NOISE) ** 2)) + self.penalty(ours)[0]
        )
        self.gradients = 0
        self.value = np.inf

    @staticmethod
    def in_grid_order(points: Array, faces: Any) -> Any:
        nodes = np.unique(faces)
        return nodes[np.lexsort((points[nodes, 0].round(12), points[nodes, 1].round(12)))]

    def penalty(self, m: Array) -> tuple[float, Array]:
        dx, dy = np.diff(self.xs).mean(), np.diff(self.ys).mean()
        extent = np.hypot(np.ptp(self.xs) - dx, np.ptp(self.ys) - dy) + max(dx, dy)
        half = 1e-6 * m / m.size
        for axis, ratio in ((0, dx / dy), (1, dy / dx)):
            flow = np.diff(m, axis=axis) * ratio * extent**2 / (self.area * m.size)
            half -= np.diff(flow, axis=axis, prepend=0, append=0)
        return self.weight * float(np.sum(m * half)), 2 * self.weight * half

    def start(self) -> None:
        matrix = fem.petsc.assemble_matrix(self.form)
        matrix.assemble()
        self.bulk = sparse.csr_matrix(matrix.getValuesCSR()[::-1])[self.free][:, self.free]
        self.krylov = PETSc.KSP().create(PETSc.COMM_SELF)
        self.krylov.setType("cg")
        self.krylov.getPC().setType("cholesky")
        self.krylov.getPC().setFactorSolverType("cholmod")
        self.krylov.setInitialGuessNonzero(True)
        self.matrix: Any = None
        self.state, self.adjoint = np.zeros((2, len(self.free)))
        self.iterations = 100

    def solve(self, right: Array, solution: Array, tolerance: float) -> None:
        self.krylov.setTolerances(rtol=tolerance)
        self.krylov.solve(PETSc.Vec().createWithArray(right), PETSc.Vec().createWithArray(solution))
        self.iterations += self.krylov.getIterationNumber()

    def objective(self, flat: Array) -> tuple[float, Array]:
        m = flat.reshape(self.shape)
        conductance = self.area / 4 / (GUESS * np.exp(m))
        whole = (
            self.bulk
            + self.jump.T @ sparse.diags(np.kron(conductance, np.ones((2, 2))).ravel()) @ self.jump
        ).tocsr()
        whole.sort_indices()
        if self.matrix is None:
            self.matrix = PETSc.Mat().createAIJ(
                whole.shape, csr=(whole.indptr, whole.indices, whole.data.copy())
            )
            self.krylov.setOperators(self.matrix)
        self.matrix.setValuesCSR(whole.indptr, whole.indices, whole.data)
        self.matrix.assemble()
        self.krylov.getPC().setReusePreconditioner(self.iterations <= 10)
        self.iterations = 0
        self.solve(self.load, self.state, 1e-8)
        residual = (self.observe @ self.state - self.data) / NOISE
        self.solve(self.observe.T @ (2 * residual / NOISE), self.adjoint, 1e-4)
        products = (self.jump @ self.state) * (self.jump @ self.adjoint)
        value, gradient = self.penalty(m)
        self.value = value + float(residual @ residual)
        self.gradients += 1
        if self.value <= self.goal:
            raise Reached
        gradient += conductance * products.reshape(self.shape[0], 2, self.shape[1], 2).sum(
            axis=(1, 3)
        )
        return self.value, gradient.ravel()


def main() -> None:
    problem = VoidMap(Path(sys.argv[1]), Path(sys.argv[2]))
    started = time.perf_counter()
    problem.start()
    try:
        optimize.minimize(
            problem.objective,
            np.zeros(np.prod(problem.shape)),
            jac=True,
            method="L-BFGS-B",
            options={"maxcor": 30, "ftol": 0, "gtol": 0, "maxfun": 3000},
        )
        sys.exit(f"L-BFGS stopped at {problem.value}, above the goal of {problem.goal}")
    except Reached:
        print(
            json.dumps(
                {
                    "seconds": time.perf_counter() - started,
                    "set_up": problem.set_up_seconds,
                    "gradients": problem.gradients,
                    "bytes": 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
                }
            )
        )


if __name__ == "__main__":
    main()
