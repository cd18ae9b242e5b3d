"""How the direct solver scales on a sphere, and the products that Krylov methods need."""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import measure
import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab, gmres

import sixlr
from sixlr import kernels

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "examples"))

from capacitance import single_layer
from triangle_meshes import Array, cube


def factorize(n: int) -> tuple[float, float, int, float]:
    """Return the wall time, CPU time, memory and residual of one factorization."""
    points, b = measure.sphere(n), measure.gaussian(n)
    A = sixlr.hierarchical(kernels.InverseDistance(), points, tol=1e-6, diagonal=4 * np.sqrt(n))
    F, cost = measure.best_of(A.factorize, at_most=1)
    residual = float(np.linalg.norm(A @ F.solve(b) - b) / np.linalg.norm(b))
    return cost.seconds, cost.cpu_seconds, F.nbytes, residual


def factorization(sizes: list[int], threads: int) -> None:
    """Take the sizes in turn, three times, each in a fresh process, and keep the best."""
    runs = [[measure.isolated(threads, factorize, n) for n in sizes] for _ in range(3)]
    costs = np.min(runs, axis=0)
    print(measure.table_header("N", "Time", "CPU time", "Held MB", "Residual"))
    for n, (wall, cpu, held, residual) in zip(sizes, costs, strict=True):
        cells = measure.duration(wall), measure.duration(cpu), measure.megabytes(held)
        print(measure.table_row([f"{n:,}", *cells, f"{residual:.1e}"]))
    allowed = sizes[-1] * np.log(sizes[-1]) ** 2 / (sizes[0] * np.log(sizes[0]) ** 2)
    growth = map(measure.times, costs[-1, :3] / costs[0, :3])
    print(measure.table_row([f"growth (N log² N: {allowed:.2f}×)", *growth, ""]), flush=True)


def products_needed(A: sixlr.Hierarchical, method: Callable[..., tuple[Array, int]]) -> str:
    count = 0

    def multiply(v: Array) -> Array:
        nonlocal count
        count += 1
        return A @ v

    b = np.random.default_rng(0).normal(size=A.shape[0])
    _, failed = method(LinearOperator(A.shape, multiply, dtype=float), b, rtol=1e-8, maxiter=500)
    return f"over {count}" if failed else str(count)


def krylov_methods() -> None:
    """Count products without a preconditioner, by SciPy's version of each method."""
    cases = {
        "First-kind cube of 4,800": single_layer(cube(20)),
        "Sphere of 5,000, diagonal 4√N": sixlr.hierarchical(
            kernels.InverseDistance(), measure.sphere(5000), diagonal=4 * np.sqrt(5000)
        ),
        "The same with diagonal 0.5√N": sixlr.hierarchical(
            kernels.InverseDistance(), measure.sphere(5000), diagonal=0.5 * np.sqrt(5000)
        ),
    }
    print(measure.table_header("Products to 1e-8", "GMRES", "BiCGSTAB"))
    for name, A in cases.items():
        counts = [products_needed(A, method) for method in (partial(gmres, restart=150), bicgstab)]
        print(measure.table_row([name, *counts]), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, nargs="+", default=[20_000, 100_000])
    parser.add_argument("--threads", type=int, default=2, help="for the factorizations")
    options = parser.parse_args()
    factorization(options.points, options.threads)
    print()
    krylov_methods()


if __name__ == "__main__":
    main()
