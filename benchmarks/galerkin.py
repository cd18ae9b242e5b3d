"""Galerkin far blocks: sixlr against partially pivoted ACA, at the same true error.

Both use the same 6-point rule, the same compiled kernel and one thread. ACA is favoured twice: it
stops at the first rank whose true error is no larger than sixlr's, which a real stopping rule
cannot know, and its time counts only its kernel evaluations, made in two bulk calls, so that
neither Python nor its own algebra is charged to it. sixlr's time is all of `low_rank` and
`factors`, its check included.
"""

import os

# The kernel's dense evaluation has no `threads` argument, and OpenMP reads this when it is loaded.
os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sixlr
from sixlr import Quadrature, kernels

Array = NDArray[Any]

ORDER = 4  # Six points per triangle.
TOLERANCES = (1e-4, 1e-6, 1e-8)
# A kernel, and whether the columns take its normal derivative.
OPERATORS: dict[str, tuple[kernels.Kernel, bool]] = {
    "Laplace single": (kernels.Laplace3D(), False),
    "Helmholtz double": (kernels.Helmholtz3D(5), True),
}


def torus_patch(start: float, cells: int) -> tuple[Array, Array]:
    """Return the vertices and faces of a doubly curved patch, 1.7 across."""
    ticks = np.linspace(0, 1, cells + 1)
    around, tube = np.meshgrid(start + 0.6 * ticks, 1.8 * ticks, indexing="ij")
    radius = 2 + 0.7 * np.cos(tube)
    vertices = np.stack([radius * np.cos(around), radius * np.sin(around), 0.7 * np.sin(tube)], -1)
    number = np.arange(around.size).reshape(around.shape)
    a, b, c, d = number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]
    return vertices.reshape(-1, 3), np.stack([a, b, c, a, c, d], -1).reshape(-1, 3)


def aca_pivots(dense: Array, allowed: float) -> tuple[list[int], list[int]]:
    """Return the rows and columns that ACA evaluates until its error's norm is within `allowed`.

    Each pivot is chosen from one row or column of the residual. The rest only tells when to stop.
    """
    residual = dense.copy()
    rows: list[int] = []
    cols: list[int] = []
    row = 0
    while np.linalg.norm(residual) > allowed:
        col = int(np.argmax(abs(residual[row])))
        rows.append(row)
        cols.append(col)
        u, v = residual[:, col].copy(), residual[row] / residual[row, col]
        for line, factor in zip(residual, u, strict=True):
            line -= factor * v
        u[rows] = 0
        row = int(np.argmax(abs(u)))
    return rows, cols


def best_seconds(tasks: list[Callable[[], object]], repeats: int) -> list[float]:
    """Return each task's least CPU time. They take turns, so that they meet the same load."""
    best = [float("inf")] * len(tasks)
    for _ in range(repeats):
        for i, task in enumerate(tasks):
            start = time.process_time()
            task()
            best[i] = min(best[i], time.process_time() - start)
    return best


class FarBlock:
    """The Galerkin matrix between two patches that are 1.4 diameters apart."""

    def __init__(self, operator: str, cells: int) -> None:
        self.operator = operator
        self.kernel, self.derivative = OPERATORS[operator]
        self.meshes = torus_patch(0, cells), torus_patch(2, cells)
        self.x, self.y = self.side(0), self.side(1)
        self.dense = self.kernel(self.x, self.y)

    def side(self, which: int, chosen: list[int] | None = None) -> Quadrature:
        vertices, faces = self.meshes[which]
        faces = faces if chosen is None else faces[chosen]
        return Quadrature.from_triangles(vertices, faces, ORDER, self.derivative and which == 1)

    def compare(self, tol: float, repeats: int) -> list[str]:
        """Return one row of the table."""

        def compress() -> sixlr.LowRank:
            return sixlr.low_rank(self.kernel, self.x, self.y, tol)

        block = compress()
        misfit = float(np.linalg.norm(block.toarray() - self.dense))

        rows, cols = aca_pivots(self.dense, misfit)
        crosses = [(self.side(0, rows), self.y), (self.x, self.side(1, cols))]
        aca_evaluations = sum(len(x.points) * len(y.points) for x, y in crosses)
        seconds, aca_seconds = best_seconds(
            [lambda: compress().factors(), lambda: [self.kernel(x, y) for x, y in crosses]], repeats
        )

        evaluations = block.report.evaluations
        return [
            self.operator,
            f"{len(self.x):,}",
            f"{tol:.0e}",
            f"{misfit / np.linalg.norm(self.dense):.1e}",
            f"{block.rank} / {len(rows)}",
            f"{evaluations / 1e6:.2f} / {aca_evaluations / 1e6:.2f}",
            f"{aca_evaluations / evaluations:.1f}",
            f"{1e3 * seconds:.1f} / {1e3 * aca_seconds:.1f}",
            f"{aca_seconds / seconds:.1f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--cells", type=int, nargs="+", default=[10, 20, 40], help="a side has 2 cells² triangles"
    )
    parser.add_argument("--repeats", type=int, default=25, help="the best time is kept")
    arguments = parser.parse_args()

    print("Pairs are sixlr / ACA.\n")
    header = ["Layer", "Triangles a side", "tol", "True error", "Rank"]
    header += ["Evaluations, millions", "Times fewer", "Time, ms", "Times faster"]
    print("|", " | ".join(header), "|\n|" + "---|" * len(header))
    for operator in OPERATORS:
        for cells in arguments.cells:
            block = FarBlock(operator, cells)
            for tol in TOLERANCES:
                print("|", " | ".join(block.compare(tol, arguments.repeats)), "|", flush=True)


if __name__ == "__main__":
    main()
