"""What a whole matrix costs where a NumPy kernel is not smooth in the given coordinates."""

import argparse
from collections.abc import Callable

import measure
import numpy as np
from measure import Array
from scipy.spatial.distance import cdist

import sixlr
from sixlr import kernels

Kernel = Callable[[Array, Array], Array]


def on_globe(unit: Array) -> Array:
    """Return the places of longitudes and latitudes that are given as shares of their ranges."""
    lon, lat = 2 * np.pi * unit[:, 0], np.pi * (unit[:, 1] - 0.5)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def chord(x: Array, y: Array) -> Array:
    return np.asarray(cdist(on_globe(x), on_globe(y)))


def spherical(t: Array) -> Array:
    t = np.minimum(t, 1)
    return np.asarray((1 - t) ** 2 * (1 + t / 2))


LAYERS = np.array([[0.8, -18.0], [0.6, 24.0]])
CASES: dict[str, Kernel] = {
    "exp(−r/0.2)": lambda x, y: np.exp(-cdist(x, y) / 0.2),
    "The same, 30 times steeper across tilted layers": lambda x, y: np.exp(
        -cdist(x @ LAYERS, y @ LAYERS) / 0.2
    ),
    "Spherical, range 0.02": lambda x, y: spherical(cdist(x, y) / 0.02),
    "Spherical, range 0.2": lambda x, y: spherical(cdist(x, y) / 0.2),
    "Longitude and latitude: spherical, 500 km": lambda x, y: spherical(chord(x, y) / 0.08),
    "Longitude and latitude: exponential, 2,000 km": lambda x, y: np.exp(-chord(x, y) / 0.3),
}


def build(name: str, n: int) -> list[str]:
    kernel, points = CASES[name], np.random.default_rng(0).random((n, 2))
    A = sixlr.hierarchical(kernels.Function(kernel, symmetric=True), points)
    vectors, rows = measure.gaussian(n, 8), np.arange(0, n, n // 1000)
    exact = kernel(points[rows], points)
    error = np.linalg.norm((A @ vectors)[rows] - exact @ vectors) / np.linalg.norm(exact) / 8**0.5
    cost = [measure.duration(A.report.seconds), f"{A.report.evaluations / n:,.0f}"]
    return [*cost, measure.megabytes(A.nbytes), f"{error:.0e}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10_000, 50_000])
    sizes = parser.parse_args().sizes
    print(
        measure.table_header("Kernel", "Points", "Build", "Entries per point", "Held MB", "Error")
    )
    for name in CASES:
        for n in sizes:
            print(measure.table_row([name, f"{n:,}", *measure.isolated(2, build, name, n)]))


if __name__ == "__main__":
    main()
