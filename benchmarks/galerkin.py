"""From a mesh to a solution, singular integrals included, beside NGSolve's boundary elements.

Run: pip install ngsolve && python benchmarks/galerkin.py

Both find a density of hat functions on a sphere whose field is that of a point source on the other
side of the surface. That field is exact on any polyhedron, so it gives the true error. Each library
gets the cheapest of its settings that meet the wanted error: NGSolve its order of expansion, and
sixlr its tol. NGSolve's iteration has the inverse of the mass matrix as a preconditioner.
"""

import argparse
import time
from typing import Any, NamedTuple

import measure
import numpy as np
from measure import Array, duration, megabytes, times
from peers.run_ngsolve import as_function, surface_mesh
from scipy.sparse.linalg import LinearOperator, cg, gmres
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

from sixlr import bem, kernels


class Problem(NamedTuple):
    """Laplace's single layer, or with a wavenumber the combined field D - ikS + 1/2."""

    vertices: int
    k: float
    error: float

    def mesh(self) -> tuple[Array, Array]:
        vertices = measure.sphere(self.vertices)
        faces = ConvexHull(vertices).simplices
        inward = np.linalg.det(vertices[faces]) < 0
        faces[inward] = faces[inward, ::-1]
        return vertices, faces

    def source(self) -> Array:
        return np.array([0.1, 0.2, 0.4 if self.k else 1.5])

    def field(self, x: Array, normals: object = None) -> Array:
        r = cdist(x, [self.source()])[:, 0]
        return np.asarray((np.exp(1j * self.k * r) if self.k else 1) / r)

    def layers(self) -> tuple[kernels.Kernel, dict[str, Any]]:
        if self.k:
            return kernels.Helmholtz3D(self.k), {"double": 1, "single": -1j * self.k}
        return kernels.Laplace3D(), {"single": 1}

    def error_of(self, density: Array) -> float:
        (kernel, layers), x = self.layers(), measure.sphere(100) * (1.2 if self.k else 0.8)
        found = bem.operator(kernel, bem.Space(*self.mesh(), "linear"), x, 1e-8, **layers) @ density
        return float(np.linalg.norm(found - self.field(x)) / np.linalg.norm(self.field(x)))


def by_ngsolve(problem: Problem, mesh: tuple[Array, Array], order: float, threads: int) -> Array:
    import ngsolve
    from ngsolve import BilinearForm, LinearForm, TaskManager, ds
    from ngsolve.bem import HelmholtzCF, LaplaceSL

    ngsolve.SetNumThreads(threads)
    surface, k = surface_mesh(*mesh), problem.k
    space = ngsolve.H1(surface, order=1, complex=k > 0, definedon=surface.Boundaries(".*"))
    trial, test = space.TnT()
    r = ngsolve.Norm(
        ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z)) - ngsolve.CF((*problem.source(),))
    )
    with TaskManager():
        mass = BilinearForm(trial * test * ds).Assemble().mat
        field = (ngsolve.exp(1j * k * r) if k else 1) / r
        b = LinearForm(field * test * ds(bonus_intorder=4)).Assemble().vec.FV().NumPy().copy()
        if k:
            layer = HelmholtzCF(trial * ds, k, fmm_minorder=int(order)) * test * ds
        else:
            layer = LaplaceSL(trial * ds, fmm_minorder=int(order)) * test * ds
        matrices = (
            layer.mat + 0.5 * mass if k else layer.mat,
            mass.Inverse(inverse="sparsecholesky"),
        )
    A, M = (LinearOperator((len(b),) * 2, as_function(m), dtype=b.dtype) for m in matrices)
    return np.asarray((gmres if k else cg)(A, b, rtol=problem.error, M=M)[0])


def by_sixlr(problem: Problem, mesh: tuple[Array, Array], tol: float, threads: int) -> Array:
    hats, (kernel, layers) = bem.Space(*mesh, "linear"), problem.layers()
    A = bem.operator(kernel, hats, tol=tol, identity=0.5 if problem.k else 0, **layers)
    return A.solve(hats.project(problem.field), problem.error)


def run(name: str, problem: Problem, setting: float, threads: int) -> tuple[float, float, float]:
    if name == "NGSolve":
        import ngsolve.bem  # noqa: F401
    mesh, solve = problem.mesh(), by_ngsolve if name == "NGSolve" else by_sixlr
    resident, start = measure.reset_peak(), time.perf_counter()
    density = solve(problem, mesh, setting, threads)
    seconds, peak = time.perf_counter() - start, measure.peak_bytes() - resident
    return seconds, peak, problem.error_of(density)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vertices", type=int, nargs="*", default=[5000, 20_000], help="Laplace")
    parser.add_argument("--wavelengths", type=float, nargs="*", default=[5, 10], help="Helmholtz")
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    problems = {f"Laplace, {n:,} vertices": Problem(n, 0, 1e-4) for n in options.vertices}
    for across in options.wavelengths:
        count = round(200 * across**2)  # The edges are an eighth of a wavelength.
        title = f"Combined field, {across:g} wavelengths, {count:,} vertices"
        problems[title] = Problem(count, np.pi * across, 1e-3)
    titles = "Problem", "Library", "Time", "Peak MB", "Error", "Speed-up"
    print(f"{measure.hardware()}\n\n{measure.table_header(*titles)}")
    for title, problem in problems.items():
        tols = [problem.error * 10 ** (2 - step / 2) for step in range(9)]
        results: list[tuple[float, float, float]] = []
        for name, word, settings in ("NGSolve", "order", range(3, 20)), ("sixlr", "tol", tols):
            for setting in settings:
                case = name, problem, setting, options.threads
                if (result := measure.isolated(options.threads, run, *case))[2] <= problem.error:
                    break
            results.append(result)
            cells = [f"{name}, {word} {setting:.2g}", duration(result[0]), megabytes(result[1])]
            cells += [f"{result[2]:.1e}", times(results[0][0] / result[0])]
            print(measure.table_row([title if name == "NGSolve" else "", *cells]), flush=True)


if __name__ == "__main__":
    main()
