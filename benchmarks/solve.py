"""How the solvers scale: the direct one on a sphere, the iterative one on a first-kind cube."""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

import sixlr
from sixlr import kernels

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "examples"))

from capacitance import single_layer
from triangle_meshes import Array, cube


def fibonacci_sphere(n: int) -> Array:
    height = 1 - (2 * np.arange(n) + 1) / n
    angle, radius = np.pi * (3 - np.sqrt(5)) * np.arange(n), np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])


def factorization(sizes: list[int]) -> None:
    """Factorize 1/r with diagonal 4√N at tol 1e-6. Growth is relative to the first size."""
    print("| N | CPU time | Memory | Residual | Time grew | Memory grew | N log² N grew |")
    print("|--:|--:|--:|--:|--:|--:|--:|")
    costs = []
    for n in sizes:
        points = fibonacci_sphere(n)
        A = sixlr.hierarchical(kernels.InverseDistance(), points, tol=1e-6, diagonal=4 * np.sqrt(n))
        start = time.process_time()  # Other work on the machine disturbs it less than wall time.
        F = A.factorize()
        seconds = time.process_time() - start
        b = np.random.default_rng(0).normal(size=n)
        residual = np.linalg.norm(A @ F.solve(b) - b) / np.linalg.norm(b)
        costs.append(np.array([seconds, F.nbytes, n * np.log(n) ** 2]))
        growth = " | ".join(f"{ratio:.2f}×" for ratio in costs[-1] / costs[0])
        print(
            f"| {n:,} | {seconds:.1f} s | {F.nbytes / 1e6:.0f} MB | {residual:.1e} | {growth} |",
            flush=True,
        )


def iterations(refinements: list[int]) -> None:
    """Solve to 1e-8 for four random right-hand sides, then for one more with the kept factors.

    For a single first one, the smallest cube converges before a preconditioner would pay.
    """
    print("| Triangles | Build | First solve | Its iterations | Second solve | Its iterations |")
    print("|--:|--:|--:|--:|--:|--:|")
    for cells in refinements:
        A = single_layer(cube(cells))
        row = f"| {A.shape[0]:,} | {A.report.seconds:.1f} s |"
        sides = np.random.default_rng(0).normal(size=(A.shape[0], 5))
        for b in (sides[:, :4], sides[:, 4]):
            _, report = A.solve(b, full_output=True)
            helped = report.preconditioned_iterations
            row += f" {report.seconds:.2f} s | {report.iterations - helped} + {helped} |"
        print(row, flush=True)
    print("Iterations are plain + preconditioned.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, nargs="*", default=[20_000, 100_000])
    parser.add_argument(
        "--cells", type=int, nargs="*", default=[20, 41, 82], help="for 12 cells² triangles"
    )
    options = parser.parse_args()
    factorization(options.points)
    print()
    iterations(options.cells)


if __name__ == "__main__":
    main()
