"""A build and one product beside the direct sum, on input that is hard to compress.

Run: SIXLR_ISA=avx2 OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 python benchmarks/cost.py
"""

import argparse
import warnings
from collections.abc import Callable
from typing import Any

import measure
import numpy as np
from measure import Array, filled_cube, sphere

import sixlr
from sixlr import kernels


def stars(n: int) -> Array:
    """Return a Plummer cluster."""
    rng = np.random.default_rng(0)
    ways = rng.normal(size=(n, 3))
    radii = 0.05 / np.sqrt(rng.random((n, 1)) ** (-2 / 3) - 1)
    return np.asarray(radii * ways / np.linalg.norm(ways, axis=1, keepdims=True))


WAVE = kernels.Helmholtz3D
YUKAWA = kernels.InverseDistance() * kernels.Exponential(0.01)
CASES: dict[str, Callable[[], tuple[Any, Array, Array, float]]] = {
    "Far-field pattern, 6 wavelengths": lambda: (WAVE(20), 1e3 * sphere(3000), sphere(8000), 1e-4),
    "The same at 25": lambda: (WAVE(80), 1e3 * sphere(16_200), sphere(120_000), 1e-4),
    "Microphones at 3 radii": lambda: (WAVE(40), 3 * sphere(8000), sphere(30_000), 1e-4),
    "One point a wavelength": lambda: (WAVE(250), sphere(20_000), sphere(20_000), 1e-4),
    "Yukawa on a star cluster": lambda: (YUKAWA, stars(20_000), stars(20_000), 1e-4),
    "1/r in a cube": lambda: (kernels.Laplace3D(), filled_cube(10_000), filled_cube(10_000), 1e-12),
}


def row(name: str) -> list[str]:
    kernel, x, y, tol = CASES[name]()
    v, rows = measure.gaussian(len(y)), np.arange(0, len(x), len(x) // 256)[:256]
    # Tiles that stay in cache make the quickest direct sum.
    tiles = [slice(first, first + 256) for first in range(0, len(y), 256)]
    exact, direct = measure.best_of(lambda: sum(kernel(x[rows], y[t]) @ v[t] for t in tiles))
    seconds = direct.seconds * len(x) / len(rows)

    def job() -> tuple[sixlr.Hierarchical, Array]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            matrix = sixlr.hierarchical(kernel, x, y, tol)
        return matrix, matrix @ v

    (matrix, product), ours = measure.best_of(job)
    return [
        f"{len(x):,} × {len(y):,}",
        f"{tol:.0e}",
        measure.duration(seconds),
        measure.duration(ours.seconds),
        f"{ours.seconds / seconds:.2f}",
        measure.megabytes(ours.peak_bytes),
        f"{np.linalg.norm(product[rows] - exact) / np.linalg.norm(exact):.0e}",
        matrix.report.steps[-1].partition(",")[0],
    ]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    columns = "Case", "Shape", "tol", "Direct sum", "Build and product", "Ratio", "Peak MB", "Error"
    print(measure.table_header(*columns, "Far field"))
    for name in CASES:
        print(measure.table_row([name, *measure.isolated(1, row, name)]))


if __name__ == "__main__":
    main()
