"""Laplace's single layer on hat functions, from mesh to solution, beside NGSolve's FMM.

Run: pip install ngsolve && python benchmarks/galerkin.py [--vertices 20000]

Both take the same 6-point rule and NGSolve's singular integrals, which are left out of both times.
NGSolve gets the lowest order of expansion that meets the tolerance, its faster leaf size, and
conjugate gradients with the inverse of the mass matrix as a preconditioner. sixlr has its defaults.
"""

import argparse
import itertools
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import measure
import numpy as np
import scipy.sparse as sparse
from measure import Array, duration, megabytes, times
from peers.run_ngsolve import as_function, surface_mesh
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial import ConvexHull

import sixlr
from sixlr import Quadrature, kernels

sys.path.append(str(Path(__file__).resolve().parents[1] / "examples"))
from touching import by_regular_rule

ORDER = 4
TRUE_ROWS = 200
LEAF_SIZES = (100, 300)


class Problem:
    """A unit sphere, with the potential of a charge outside it."""

    def __init__(self, count: int, threads: int) -> None:
        import ngsolve

        self.vertices = measure.sphere(count)
        self.faces = ConvexHull(self.vertices).simplices
        self.mesh = surface_mesh(self.vertices, self.faces)
        self.space = ngsolve.H1(self.mesh, order=1, definedon=self.mesh.Boundaries(".*"))
        ngsolve.SetNumThreads(threads)

        hats = Quadrature.from_triangles(self.vertices, self.faces, ORDER, basis="linear")
        self.points, columns = np.unique(hats.points, axis=0, return_inverse=True)
        self.weights = sparse.csr_array((hats.weights, columns.ravel(), hats.offsets))
        self.b = self.weights @ (1 / np.linalg.norm(self.points - [0, 0, 1.5], axis=1))
        rows, cols, values = map(np.array, self.operator(1).NearFieldMatrix().COO())
        regular = by_regular_rule((self.vertices, self.faces), ORDER, double=False)
        self.correction = sparse.csr_array((values, (rows, cols))) - regular

    def operator(self, order: int, leaf_size: int = 100) -> Any:
        from ngsolve import bem, ds

        trial, test = self.space.TnT()
        return bem.LaplaceSL(trial * ds, fmm_minorder=order, fmm_maxdirect=leaf_size) * test * ds

    def true_rows(self) -> tuple[Array, Array]:
        """Return the numbers of some random rows, and their entries, summed by NumPy."""
        rows = np.random.default_rng(2).choice(len(self.b), min(TRUE_ROWS, len(self.b)), False)
        entries = []
        for row in rows:
            own = self.weights[[row]]
            values = own.data @ measure.exact_block(self.points[own.indices], self.points)
            entries.append(self.weights @ values / (4 * math.pi))
        return rows, np.array(entries) + self.correction[rows].toarray()


def error_of(apply: Callable[[Array], Array], rows: Array, entries: Array) -> float:
    """Estimate the relative Frobenius error."""
    vectors = measure.gaussian(entries.shape[1], 2).T
    missed = [apply(vector)[rows] - entries @ vector for vector in vectors]
    return float(np.linalg.norm(missed) / np.linalg.norm(entries) / math.sqrt(len(vectors)))


def tune(count: int, tol: float) -> tuple[int, int]:
    """Return NGSolve's best order and leaf size."""
    problem, fastest = Problem(count, 1), []
    truth = problem.true_rows()
    for leaf_size in LEAF_SIZES:
        for order in itertools.count(2):
            apply = as_function(problem.operator(order, leaf_size).mat)
            start = time.perf_counter()
            if error_of(apply, *truth) <= tol:
                fastest.append((time.perf_counter() - start, order, leaf_size))
                break
            if order == 20:
                raise RuntimeError(f"NGSolve does not reach {tol}")
    return min(fastest)[1:]


def by_ngsolve(problem: Problem, tol: float, settings: tuple[int, int]) -> tuple[Any, ...]:
    from ngsolve import BilinearForm, TaskManager, Timers, ds

    def singular_seconds() -> float:
        return float(
            sum(t["time"] for t in Timers() if t["name"] == "ngbem fmm assemble nearfield")
        )

    start, before = time.perf_counter(), singular_seconds()
    trial, test = problem.space.TnT()
    with TaskManager():
        apply = as_function(problem.operator(*settings).mat)
        mass = BilinearForm(trial * test * ds).Assemble().mat.Inverse(inverse="sparsecholesky")
    build = time.perf_counter() - start - (singular_seconds() - before)
    shape, steps = (len(problem.b),) * 2, list[Array]()
    matrix, inverse = (LinearOperator(shape, f, dtype=float) for f in (apply, as_function(mass)))
    start = time.perf_counter()
    x, _ = cg(matrix, problem.b, rtol=tol, M=inverse, callback=steps.append)
    return apply, x, build, time.perf_counter() - start, len(steps)


def by_sixlr(problem: Problem, tol: float, settings: tuple[int, int]) -> tuple[Any, ...]:
    start = time.perf_counter()
    hats = Quadrature.from_triangles(problem.vertices, problem.faces, ORDER, basis="linear")
    A = sixlr.hierarchical(kernels.Laplace3D(), hats, tol=tol, correction=problem.correction)
    build = time.perf_counter() - start
    x, report = A.solve(problem.b, tol, full_output=True)
    return A.matvec, x, build, report.seconds, report.iterations


LIBRARIES = {"NGSolve": by_ngsolve, "sixlr": by_sixlr}


def run(name: str, count: int, threads: int, tol: float, settings: tuple[int, int]) -> list[float]:
    problem = Problem(count, threads)
    resident = measure.reset_peak()
    apply, x, build, solve, iterations = LIBRARIES[name](problem, tol, settings)
    peak = measure.peak_bytes() - resident
    rows, entries = problem.true_rows()
    residual = np.linalg.norm(entries @ x - problem.b[rows]) / np.linalg.norm(problem.b[rows])
    return [build, solve, iterations, peak, error_of(apply, rows, entries), float(residual)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vertices", type=int, nargs="+", default=[5000, 20_000])
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--tol", type=float, default=1e-5)
    options = parser.parse_args()
    titles = ["Vertices", "Library", "Build", "Solve", "Iterations", "Peak MB", "Matrix error"]
    print(f"{measure.hardware()}\n\n{measure.table_header(*titles, 'True residual', 'Speed-up')}")
    for count in options.vertices:
        settings, totals = measure.isolated(1, tune, count, options.tol), []
        for name in LIBRARIES:
            case = name, count, options.threads, options.tol, settings
            build, solve, steps, peak, *errors = measure.isolated(options.threads, run, *case)
            totals.append(build + solve)
            title = f"{name}, order {settings[0]}" if name == "NGSolve" else name
            cells = [
                f"{count:,}",
                title,
                duration(build),
                duration(solve),
                f"{steps:.0f}",
                megabytes(peak),
            ]
            cells += [f"{error:.1e}" for error in errors]
            print(measure.table_row([*cells, times(totals[0] / totals[-1])]), flush=True)


if __name__ == "__main__":
    main()
