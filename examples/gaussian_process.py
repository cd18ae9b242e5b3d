"""Gaussian-process regression in 2D: a fit by maximum likelihood, and its posterior.

The covariance is an amplitude times Matérn's of smoothness 3/2, with two lengths, plus noise.
"""

import argparse
import time
from typing import Any

import numpy as np
from sklearn.gaussian_process.kernels import Matern, WhiteKernel

from sixlr.gaussian_process import GaussianProcessRegressor

TRUTH = 1.2**2 * Matern([0.25, 0.08], nu=1.5) + WhiteKernel(0.09)


def draw(fields: list[Any], side: int, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3), layout="constrained")
    titles = "posterior mean", "standard deviation", "a sample, with noise"
    for axes, title, field in zip(figure.subplots(1, 3), titles, fields, strict=True):
        style: dict[str, Any] = {} if field is fields[1] else {"cmap": "coolwarm", "clim": (-4, 4)}
        image = axes.imshow(field.reshape(side, side), origin="lower", extent=(0, 1, 0, 1), **style)
        axes.set(title=title)
        figure.colorbar(image)
    figure.savefig(path, dpi=80)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=4000)
    parser.add_argument("--picture", metavar="PATH", help="save the posterior")
    options = parser.parse_args(arguments)

    X = np.random.default_rng(0).random((options.points, 2))
    y = GaussianProcessRegressor(TRUTH).sample_y(X)[:, 0]
    start = time.perf_counter()
    model = GaussianProcessRegressor(1.0 * Matern([0.1, 0.1], nu=1.5) + WhiteKernel(0.3)).fit(X, y)
    print(f"fitted in       {time.perf_counter() - start:.1f} s")
    print(f"kernel          {model.kernel_}")
    print(f"drawn with      {TRUTH}")
    print(f"log-likelihood  {model.log_marginal_likelihood():.2f}")
    ticks = (np.arange(64) + 0.5) / 64
    targets = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    start = time.perf_counter()
    fields = [*model.predict(targets, return_std=True), model.sample_y(targets)]
    print(f"posterior in    {time.perf_counter() - start:.1f} s, at {len(targets):,} targets")
    if options.picture:
        draw(fields, len(ticks), options.picture)


if __name__ == "__main__":
    main()
