"""Thin-plate spline interpolation of scattered data in 2D."""

import argparse
import time
from typing import Any

import numpy as np
import scipy.interpolate
from scipy.stats import qmc

from sixlr.interpolate import RBFInterpolator


def truth(X: Any) -> Any:
    return np.sin(14 * X[:, 0] * X[:, 1]) + np.cos(9 * X[:, 0] - 4 * X[:, 1]) / 2


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--dense", action="store_true", help="compare with SciPy: O(n³) time")
    options = parser.parse_args(arguments)

    X = qmc.Halton(2, scramble=False).random(options.points)
    targets = np.random.default_rng(0).random((10_000, 2))
    start = time.perf_counter()
    spline = RBFInterpolator(X, truth(X))(targets)
    print(f"time           {time.perf_counter() - start:.2f} s")
    print(f"rms error      {np.sqrt(np.mean((spline - truth(targets)) ** 2)):.2e}")
    if options.dense:
        start = time.perf_counter()
        dense = scipy.interpolate.RBFInterpolator(X, truth(X))(targets)
        print(f"SciPy's time   {time.perf_counter() - start:.2f} s")
        print(f"difference     {abs(spline - dense).max():.1e}")


if __name__ == "__main__":
    main()
