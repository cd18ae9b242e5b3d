"""Thin-plate spline interpolation of scattered data in 2D, with its linear tail.

The weights w and the tail c solve K w + P c = values and Pᵀ w = 0, where P = [1, x, y].
"""

import argparse
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RBFInterpolator
from scipy.special import xlogy
from scipy.stats import qmc

import sixlr
from sixlr import kernels

Array = NDArray[Any]

THIN_PLATE = kernels.Radial(lambda r: xlogy(r * r, r))
TOL = 1e-13  # The condition number grows as the square of the number of points.


def truth(X: Array) -> Array:
    return np.asarray(np.sin(14 * X[:, 0] * X[:, 1]) + np.cos(9 * X[:, 0] - 4 * X[:, 1]) / 2)


def linear_terms(X: Array) -> Array:
    return np.column_stack([np.ones(len(X)), X])


def interpolate(X: Array, values: Array, targets: Array) -> Array:
    """Return the spline through the values at X, at the targets."""
    factors, P = sixlr.hierarchical(THIN_PLATE, X, tol=TOL).factorize(), linear_terms(X)
    free, for_tail = factors.solve(values), factors.solve(P)
    tail = np.linalg.solve(P.T @ for_tail, P.T @ free)
    spline = sixlr.evaluate(THIN_PLATE, targets, X, free - for_tail @ tail, TOL)
    return np.asarray(spline + linear_terms(targets) @ tail)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--dense", action="store_true", help="compare with SciPy: O(n³) time")
    options = parser.parse_args(arguments)

    X = qmc.Halton(2, scramble=False).random(options.points)
    targets = np.random.default_rng(0).random((10_000, 2))
    start = time.perf_counter()
    spline = interpolate(X, truth(X), targets)
    print(f"time           {time.perf_counter() - start:.2f} s")
    print(f"rms error      {np.sqrt(np.mean((spline - truth(targets)) ** 2)):.2e}")
    if options.dense:
        start = time.perf_counter()
        dense = RBFInterpolator(X, truth(X), kernel="thin_plate_spline")(targets)
        print(f"SciPy's time   {time.perf_counter() - start:.2f} s")
        print(f"difference     {abs(spline - dense).max():.1e}")


if __name__ == "__main__":
    main()
