"""Gaussian-process regression in 2D, with its log-likelihood.

One factorization of K + noise² I gives both the weights of the mean and the log-determinant.
"""

import argparse
import time
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

import sixlr
from sixlr import kernels

Array = NDArray[Any]

KERNEL = kernels.Matern(1.5, length=0.1)
NOISE = 0.3


def truth(X: Array) -> Array:
    return np.asarray(np.sin(14 * X[:, 0] * X[:, 1]) + np.cos(9 * X[:, 0] - 4 * X[:, 1]) / 2)


def observations(n: int) -> tuple[Array, Array]:
    """Return n random points of the unit square, and noisy values there."""
    rng = np.random.default_rng(0)
    X = rng.random((n, 2))
    return X, truth(X) + NOISE * rng.normal(size=n)


def log_likelihood(y: Array, weights: Array, log_determinant: float) -> float:
    return float(-(y @ weights + log_determinant + len(y) * np.log(2 * np.pi)) / 2)


def regress(X: Array, y: Array, targets: Array, tol: float) -> tuple[Array, float, int]:
    """Return the posterior mean at the targets, the log-likelihood, and the factors' bytes."""
    factors = sixlr.hierarchical(KERNEL, X, tol=tol, diagonal=NOISE**2).factorize()
    weights = factors.solve(y)
    mean = sixlr.hierarchical(KERNEL, targets, X, tol) @ weights
    return mean, log_likelihood(y, weights, factors.slogdet()[1]), factors.nbytes


def regress_densely(X: Array, y: Array, targets: Array) -> tuple[Array, float]:
    """Return the mean and the log-likelihood by Cholesky, in O(n²) memory and O(n³) time."""
    lower = scipy.linalg.cholesky(KERNEL(X, X) + NOISE**2 * np.eye(len(X)), lower=True)
    weights = scipy.linalg.cho_solve((lower, True), y)
    log_determinant = 2 * np.log(lower.diagonal()).sum()
    return KERNEL(targets, X) @ weights, log_likelihood(y, weights, log_determinant)


def draw(X: Array, y: Array, mean: Array, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)
    shown = min(len(X), 2000)
    left.scatter(*X[:shown].T, c=y[:shown], s=5, vmin=-2, vmax=2, cmap="coolwarm")
    left.set(title=f"{shown:,} of {len(X):,} observations", aspect="equal")
    image = right.imshow(
        mean, origin="lower", extent=(0, 1, 0, 1), vmin=-2, vmax=2, cmap="coolwarm"
    )
    right.set(title="posterior mean")
    figure.colorbar(image)
    figure.savefig(path, dpi=80)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--tol", type=float, default=1e-8)
    parser.add_argument("--dense", action="store_true", help="compare with Cholesky: O(n³) time")
    parser.add_argument("--picture", metavar="PATH", help="save the data and the mean")
    options = parser.parse_args(arguments)

    X, y = observations(options.points)
    ticks = (np.arange(64) + 0.5) / 64
    targets = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    start = time.perf_counter()
    mean, likelihood, size = regress(X, y, targets, options.tol)
    print(f"cost            {time.perf_counter() - start:.1f} s, {size / 1e6:.0f} MB of factors")
    print(f"log-likelihood  {likelihood:.6f}")
    print(f"rms error       {np.sqrt(np.mean((mean - truth(targets)) ** 2)):.3f} (noise {NOISE})")
    if options.dense:
        dense_mean, dense_likelihood = regress_densely(X, y, targets)
        gap = np.abs(mean - dense_mean).max()
        print(f"by Cholesky     {dense_likelihood:.6f}; the means differ by up to {gap:.1e}")
    if options.picture:
        draw(X, y, mean.reshape(len(ticks), -1), options.picture)


if __name__ == "__main__":
    main()
