"""Regression beside GPBoost, and interpolation beside ferreus_rbf, from the data to the answer.

Run: pip install gpboost ferreus_rbf && python benchmarks/scattered.py

The regression fits an exponential covariance's amplitude and length, and the noise, and predicts
half as many points with their standard deviations. Both start from the same values. GPBoost takes
Vecchia's approximation with 30 neighbours. Each one's errors are at its own parameters, against
factors at a tolerance of 1e-11. The interpolant is linear, in a cube, and is evaluated at as many
points as it has. Its error is what it leaves at the data.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import measure
import numpy as np
from measure import Array, duration, megabytes, times

import sixlr
from sixlr import kernels

START = 1.0, 0.1, 0.1  # The amplitude, the length and the noise.


def field(n: int) -> tuple[Array, Array, Array]:
    """Return the points, the data and the targets."""
    rng = np.random.default_rng(0)
    x = rng.random((n, 2))
    A = sixlr.hierarchical(2 * kernels.Exponential(0.05), x, tol=1e-6, diagonal=0.2)
    return x, A.factorize(1e-6).sqrt() @ rng.normal(size=n), rng.random((n // 2, 2))


def regress_by_sixlr(x: Array, y: Array, targets: Array, threads: int) -> tuple[Any, ...]:
    from sklearn.gaussian_process.kernels import Matern, WhiteKernel

    kernel = START[0] * Matern(START[1], nu=0.5) + WhiteKernel(START[2])
    model = sixlr.gaussian_process.GaussianProcessRegressor(kernel, alpha=0).fit(x, y)
    found = model.predict(targets, return_std=True)
    return np.exp(model.kernel_.theta), model.log_marginal_likelihood(), *found


def regress_by_gpboost(x: Array, y: Array, targets: Array, threads: int) -> tuple[Any, ...]:
    import gpboost

    options = {"gp_approx": "vecchia", "num_neighbors": 30, "num_parallel_threads": threads}
    model = gpboost.GPModel(gp_coords=x, cov_function="exponential", **options)
    model.fit(y=y, params={"init_cov_pars": np.roll(START, 1)})
    found = model.predict(gp_coords_pred=targets, predict_var=True)
    parameters = np.roll(np.asarray(model.get_cov_pars())[0], -1)
    return parameters, -model.get_current_neg_log_likelihood(), found["mu"], np.sqrt(found["var"])


def measured(call: Callable[[], Any]) -> tuple[float, float, Any]:
    resident, start = measure.reset_peak(), time.perf_counter()
    result = call()
    return time.perf_counter() - start, measure.peak_bytes() - resident, result


def regression(name: str, n: int, threads: int) -> tuple[float, float, str]:
    (x, y, targets), regress = field(n), regress_by_sixlr if name == "sixlr" else regress_by_gpboost
    seconds, peak, (parameters, value, mean, deviation) = measured(
        lambda: regress(x, y, targets, threads)
    )
    amplitude, length, noise = parameters
    kernel = amplitude * kernels.Exponential(length)
    factors = sixlr.hierarchical(kernel, x, tol=1e-11, diagonal=noise).factorize()
    weights, cross = factors.solve(y), kernel(x, targets[:192])
    exact = -(y @ weights + factors.slogdet()[1] + n * np.log(2 * np.pi)) / 2
    variance = amplitude + noise - np.sum(cross * factors.solve(cross), axis=0)
    means = weights @ cross
    errors = (
        f"log-likelihood {abs(value - exact):.1g}",
        f"mean {np.linalg.norm(mean[:192] - means) / np.linalg.norm(means):.0e}",
        f"deviation {np.abs(deviation[:192] / np.sqrt(variance) - 1).max():.0e}",
    )
    return seconds, peak, ", ".join(errors)


def interpolation(name: str, n: int, threads: int) -> tuple[float, float, str]:
    x, targets = np.random.default_rng(0).random((2, n, 3))
    d = np.sin(6 * x[:, 0] * x[:, 1]) + np.cos(5 * x[:, 2])

    def by_sixlr() -> Any:
        (interpolant := sixlr.interpolate.RBFInterpolator(x, d, kernel="linear"))(targets)
        return interpolant

    def by_ferreus() -> Any:
        from ferreus_rbf import RBFInterpolator
        from ferreus_rbf.interpolant_config import InterpolantSettings, RBFKernelType

        model = RBFInterpolator(x, d[:, None], InterpolantSettings(RBFKernelType.Linear))
        model.evaluate(targets)
        return model.evaluate

    seconds, peak, interpolant = measured(by_sixlr if name == "sixlr" else by_ferreus)
    miss = np.ravel(interpolant(x[:2000].copy())) - d[:2000]
    return seconds, peak, f"{np.linalg.norm(miss) / np.linalg.norm(d[:2000]):.0e}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, nargs="+", default=[20_000, 100_000])
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    titles = "Work", "Library", "Time", "Peak MB", "Errors", "Speed-up"
    print(f"{measure.hardware()}\n\n{measure.table_header(*titles)}")
    for work, peer in (regression, "GPBoost"), (interpolation, "ferreus_rbf"):
        for n in options.points:
            seconds = []
            for name in peer, "sixlr":
                time_taken, peak, errors = measure.isolated(
                    options.threads, work, name, n, options.threads
                )
                seconds.append(time_taken)
                cells = [f"{work.__name__.title()} on {n:,} points" if name == peer else "", name]
                cells += [
                    duration(time_taken),
                    megabytes(peak),
                    errors,
                    times(seconds[0] / time_taken),
                ]
                print(measure.table_row(cells), flush=True)


if __name__ == "__main__":
    main()
