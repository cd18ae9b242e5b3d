"""Random whole matrices of 5,000 to 100,000 points, each made from a seed. The error is judged on
exact rows, and the cost by counted work.

Run as a script to try many: `OMP_NUM_THREADS=1 python tests/random_large.py 500`.
"""

import re
import sys
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

import numpy as np
from random_blocks import cloud
from references import inverse_distance, plummer, reference, rotation, sphere, spherical
from scipy.spatial.distance import cdist
from surfaces import areas, assemble, centroids, collocation, graded_polygon, panels, sheet, star

import sixlr
from sixlr import kernels

FAR_FIELDS = ("nested skeletons", "shared skeletons", "skeletons in cones", "demodulated skeletons")


@dataclass
class Problem:
    name: str
    kernel: object
    x: np.ndarray
    y: object  # Points, a Quadrature, or None for x.
    dense: object  # From some rows of x, and y, to their entries.
    holds_rows: bool = True  # The kernel does not fall exponentially.
    values_per_entry: float = 1
    asked: list | None = None  # The pairs of points in each call of a host's function.
    rounding: float = 0  # Of a wave's phase. Below it, not even the reference has digits.


def uneven_cloud(n, dim, rng):
    shape = rng.choice(
        ["cube", "stars", "normal", "clumps", "graded", "outliers", "shell", "curve"]
    )
    if shape == "stars":
        return shape, plummer(n, rng)[:, :dim]
    if shape == "normal":
        return shape, rng.normal(size=(n, dim)) / 5
    return shape, cloud(shape, n, dim, rng)


def other_cloud(x, rng):
    """In a third of the cases, other points that overlap these or lie beside them."""
    if rng.random() > 1 / 3:
        return "", None
    shape, y = uneven_cloud(int(len(x) * rng.uniform(0.1, 1)), x.shape[1], rng)
    return f" and {shape}", y * rng.uniform(0.3, 2) + rng.uniform(0, 1.5) * np.eye(x.shape[1])[0]


def on_clouds(name, kernel, dense, n, dim, rng, holds_rows):
    shape, x = uneven_cloud(n, dim, rng)
    other, y = other_cloud(x, rng)
    return Problem(f"{name} on {shape}{other} in {dim}D", kernel, x, y, dense, holds_rows)


def potential(n, rng):
    dim = rng.choice([2, 3, 3])
    kernel = rng.choice([kernels.Laplace3D(), kernels.Log(), kernels.InverseDistance(2)])
    return on_clouds(kernel, kernel, reference(kernel), n, dim, rng, True)


def decay(n, rng):
    length = 10 ** rng.uniform(-2.3, -0.3)
    factors = [
        [kernels.Gaussian(length)],
        [kernels.Matern(1.5, length)],
        [kernels.Exponential(length)],
        [kernels.InverseDistance(), kernels.Exponential(length)],
    ][rng.integers(4)]

    def dense(a, b):
        return np.prod([reference(factor)(a, b) for factor in factors], axis=0)

    kernel = factors[0] if len(factors) == 1 else factors[0] * factors[1]
    return on_clouds(factors, kernel, dense, n, rng.choice([2, 3]), rng, False)


def variograms(n, rng):
    dim = rng.choice([2, 3])
    ranges, lengths = 10 ** rng.uniform(-1.5, -0.5, (2, dim))
    if rng.random() < 0.5:
        first = kernels.Radial(spherical, ranges), spherical
    else:
        first = kernels.Gaussian(ranges), lambda t: np.exp(-t * t)

    def dense(a, b):
        return first[1](cdist(a / ranges, b / ranges)) + np.exp(-cdist(a / lengths, b / lengths))

    kernel = first[0] + kernels.Exponential(lengths)
    return on_clouds(f"{type(first[0]).__name__} + Exponential", kernel, dense, n, dim, rng, False)


def body(n, rng):
    """Points on a curve or a surface, and a wave that has 2 to 12 of them to a wavelength."""
    per_wavelength = rng.uniform(2, 12) if rng.random() < 0.3 else rng.uniform(6, 12)
    if rng.random() < 0.3:
        kernel = kernels.Helmholtz2D(2 * np.pi * n / 8.7 / per_wavelength / rng.choice([1, 10]))
        return f"a curve at {per_wavelength:.0f}", star(n), kernel
    points = sphere(n) * rng.uniform(0.5, 1, 3) @ rotation(3, rng)
    k = 2 * np.pi * np.sqrt(n / 8) / per_wavelength * rng.choice([1, 1, 1, 1 + 0.05j])
    return f"an ellipsoid at {per_wavelength:.0f}", points, kernels.Helmholtz3D(k)


def wave(n, rng):
    name, x, kernel = body(n, rng)
    return Problem(f"{kernel} on {name}", kernel, x, None, reference(kernel), not kernel.k.imag)


def radiation(n, rng):
    """Targets on a distant sphere or circle, or on a plane through the body."""
    name, y, kernel = body(n, rng)
    count, dim = int(n * rng.uniform(0.05, 0.6)), y.shape[1]
    radius = 10 ** rng.uniform(0.4, 1.3 if kernel.k.imag else 3.5)
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    x = radius * (sphere(count) if dim == 3 else np.c_[np.cos(angles), np.sin(angles)])
    if rng.random() < 0.3:
        x = rng.uniform(-8, 8, (count, dim)) * [1, 1, 0][:dim]
    if rng.random() < 0.2:
        x, y = y, x
    name = f"{kernel} on {name}, seen from {np.abs([*x, *y]).max():.3g}"
    rounding = np.finfo(float).eps * abs(kernel.k) * radius
    return Problem(name, kernel, x, y, reference(kernel), not kernel.k.imag, rounding=rounding)


def layers(n, rng):
    """A single or a double layer on a polygon or a folded sheet, graded toward its corners."""
    has_normals = rng.random() < 0.7
    if rng.random() < 0.5:
        levels, turn = rng.integers(5, 25), rotation(2, rng) if rng.random() < 0.5 else np.eye(2)
        x, weights, normals = graded_polygon(levels, max(n // 96 - 2 * levels, 8))
        x, normals = x @ turn, normals @ turn if has_normals else None
        y = sixlr.Quadrature(x, weights, np.arange(len(x) + 1), normals)
        name, kernel, points = f"a polygon of {levels} levels", kernels.Laplace2D(), 1
    else:
        ticks = np.linspace(-1, 1, 2 * int(np.sqrt(n / 8)) + 1)
        ticks = np.sign(ticks) * np.abs(ticks) ** rng.uniform(1, 3)
        mesh = sheet(lambda s, t: (s, t, np.abs(s) + 0.3 * np.sin(2 * t)), ticks)
        x, y = centroids(*mesh), panels(mesh, has_normals)
        name, kernel = (
            f"a sheet graded {areas(*mesh).max() / areas(*mesh).min():.0e}",
            kernels.Laplace3D(),
        )
        points = len(y.points) / len(x)

    def dense(a, b):
        with np.errstate(all="ignore"):  # Where points coincide, the entry is 0.
            return np.nan_to_num(assemble(kernel, collocation(a), b), posinf=0, neginf=0)

    name = f"a {'double' if has_normals else 'single'} layer on {name}"
    return Problem(name, kernel, x, y, dense, not has_normals, points)


def host(n, rng):
    """A function of the user's, which is asked for no more than its matrix."""
    n, asked = min(n, 4000 + n // 5), []
    shape, x = uneven_cloud(n, rng.choice([2, 3]), rng)
    length = 10 ** rng.uniform(-1.5, -0.3)
    name, dense = [
        ("1 / r", inverse_distance),
        ("exp(-r)", reference(kernels.Exponential(length))),
        ("spherical", lambda a, b: spherical(cdist(a, b) / length)),
    ][rng.integers(3)]

    def function(a, b):
        asked.append(len(a) * len(b))
        return dense(a, b)

    kernel = kernels.Function(function, symmetric=bool(rng.integers(2)))
    return Problem(
        f"a function {name} on {shape}", kernel, x, None, dense, name == "1 / r", 1, asked
    )


KINDS = (potential, decay, variograms, wave, radiation, layers, host, potential)


@dataclass
class Outcome:
    name: str
    steps: tuple = ()
    ratios: dict[str, float] = field(default_factory=dict)  # Of each measure to its limit.
    faults: list[str] = field(default_factory=list)
    uncompressed: float = 0
    time: float = 0  # Over what is promised. The machine decides this, so it is not judged.

    @property
    def far_field(self):
        return self.steps[-1].split(",")[0] if self.steps else "refused"


def judge_error(matrix, problem, tol, rng, count=48):
    """On random rows, and on those of the outermost points."""
    x, y = problem.x, problem.x if problem.y is None else problem.y
    outermost = np.argsort(np.linalg.norm(x - np.median(x, axis=0), axis=1))[-160::10]
    rows = np.r_[rng.choice(len(x), count, replace=count > len(x)), outermost]
    exact = np.vstack([problem.dense(x[some], y) for some in np.split(rows, len(rows) // 8)])
    vectors = rng.choice([-1.0, 1.0], (matrix.shape[1], 8))
    unit = np.abs(exact).max() or 1
    products = matrix @ vectors / unit
    errors = np.linalg.norm(products[rows] - exact @ vectors / unit, axis=1) / np.sqrt(8)
    norms = np.linalg.norm(exact / unit, axis=1)
    # The strongest rows may lie outside the sample.
    typical = np.sqrt(max(np.mean(np.abs(products) ** 2), np.mean(norms[:count] ** 2)))
    ratios = {"error": np.sqrt(np.mean(errors[:count] ** 2)) / (max(typical, 1e-300) * tol)}
    if ratios["error"] > 1 and count == 48:  # One bad row weighs too much among so few.
        ratios["error"] = judge_error(matrix, problem, tol, rng, 2000)["error"]
    if problem.holds_rows:
        ratios["worst row"] = (errors / norms).max() / (10 * tol)
    return ratios


def judge_cost(matrix, problem):
    """The product takes at most one of the four direct sums. 0.1 s is worth 1e8 kernel values."""
    values = np.prod(matrix.shape, dtype=float) * problem.values_per_entry
    work = float(re.search(r"took the work of (\S+) direct", matrix.report.steps[-2])[1])
    ratios = {"work": max(work, matrix.report.evaluations / values) / (3 + 1e8 / values)}
    if problem.asked is not None:
        ratios["host's entries"] = sum(problem.asked) / (1.15 * values)
    return ratios


def time_over_promise(seconds, problem):
    y = problem.x if problem.y is None else problem.y
    start = time.process_time()
    for row in range(0, 40, 8):
        problem.kernel(problem.x[row : row + 8], y).sum()
    return seconds / (4 * (time.process_time() - start) * len(problem.x) / 40 + 0.1)


def draw_problem(seed, largest=100_000):
    rng = np.random.default_rng(seed)
    n, tol = int(5000 * (largest / 5000) ** rng.random() ** 1.5), 10 ** rng.uniform(-10, -2)
    problem = KINDS[seed % len(KINDS)](n, rng)
    return problem, max(tol, 10 * problem.rounding)


def try_large(seed, largest=100_000):
    problem, tol = draw_problem(seed, largest)
    outcome = Outcome(f"seed {seed}: {problem.name}, {len(problem.x)} rows, tol {tol:.1e}")
    start = time.process_time()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            matrix = sixlr.hierarchical(problem.kernel, problem.x, problem.y, tol, seed=seed)
    except (sixlr.Error, MemoryError) as error:
        outcome.faults.append(f"REFUSED {error}")
        return outcome
    matrix @ np.ones(matrix.shape[1])
    seconds, outcome.steps = time.process_time() - start, matrix.report.steps
    outcome.ratios = judge_cost(matrix, problem)
    outcome.ratios |= judge_error(matrix, problem, tol, np.random.default_rng(seed))
    outcome.time = time_over_promise(seconds, problem)
    outcome.faults = [
        f"{key} {value:.3g}" for key, value in outcome.ratios.items() if not value <= 1
    ]
    outcome.uncompressed = float(re.search(r"(\S+)% not compressed", outcome.steps[-1])[1]) / 100
    if outcome.uncompressed > 0.5 and "because" not in repr(matrix):
        outcome.faults.append("it does not say why it is not compressed")
    return outcome


def main(count, first=0, attempt=try_large, wanted=FAR_FIELDS):
    outcomes = []
    with ProcessPoolExecutor() as pool:
        for outcome in pool.map(attempt, range(first, first + count)):
            outcomes.append(outcome)
            if outcome.faults:
                print(outcome.name, *outcome.faults, *outcome.steps, sep="\n    ", flush=True)
    kinds = Counter(outcome.far_field for outcome in outcomes)
    faulty = sum(bool(outcome.faults) for outcome in outcomes)
    print(f"{count} matrices, {faulty} with a fault:", dict(kinds))
    print(sum(outcome.uncompressed > 0.5 for outcome in outcomes), "are over half not compressed")
    measures = [outcome.ratios | {"time (not judged)": outcome.time} for outcome in outcomes]
    for key in dict.fromkeys(key for measure in measures for key in measure):
        ratios = [measure[key] for measure in measures if key in measure]
        median, high, worst = np.quantile(ratios, [0.5, 0.99, 1])
        print(f"{key} / limit, of {len(ratios)}: {median:.2g}, 99% {high:.2g}, worst {worst:.2g}")
    return int(faulty > 0 or not set(wanted) <= set(kinds))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
