"""Random whole matrices, with their solves and factorizations, each made from a seed and compared
with its dense counterpart.

Run as a script to try many: `OMP_NUM_THREADS=1 python tests/random_matrices.py 2000`.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import scipy.linalg
from random_blocks import SHAPES, built_in, cloud, uneven_scales
from references import (
    entries_of,
    equilibrating_scales,
    great_circle,
    periodic_distance,
    reference,
    relative,
    rotation,
    spherical,
    stations,
)
from scipy.spatial.distance import cdist

import sixlr
from sixlr import kernels

KINDS = ("smooth", "steep", "compact", "periodic", "globe", "anisotropic", "scaled", "fields")
COMPACT = {
    "spherical": spherical,
    "wendland": lambda t: np.maximum(1 - t, 0) ** 4 * (1 + 4 * t),
    "askey": lambda t: np.maximum(1 - t, 0) ** 2,
}
PROFILES = {
    **COMPACT,
    "exponential": lambda t: np.exp(-3 * t),
    "gaussian": lambda t: np.exp(-3 * t**2),
    "cauchy": lambda t: 1 / (1 + 9 * t**2),
}


@dataclass
class Problem:
    name: str
    kernel: object
    x: np.ndarray
    y: np.ndarray | None
    dense: np.ndarray  # Without the diagonal.
    tol: float
    diagonal: np.ndarray | None = None


def draw_cloud(n, dim, rng):
    shape = rng.choice([*SHAPES, "cube", "cube", "normal", "normal", "halo", "halo", "halo"])
    if shape == "normal":
        return shape, rng.normal(size=(n, dim)) / 5
    if shape == "halo":
        return shape, rng.standard_t(rng.choice([1, 2, 3]), size=(n, dim)) / 8
    return shape, cloud(shape, n, dim, rng)


def draw_points(kind, n, dim, rng):
    if kind == "globe":
        return "stations", stations(n, rng)
    if kind == "periodic":
        return "box", rng.random((n, dim))
    return draw_cloud(n, dim, rng)


def draw_kernel(kind, dim, rng):
    """A name, the kernel as sixlr gets it or None, its dense form, and the coordinates' units."""
    length, units = 10 ** rng.uniform(-2, -0.2), np.ones(dim)
    if kind in ("smooth", "scaled", "fields"):
        kernel = built_in(rng, dim, 1.0)
        return kernel, kernel if rng.random() < 0.6 else None, reference(kernel), units
    if kind == "steep":
        choices = [
            kernels.Gaussian(length / 2),
            kernels.Gaussian(length / 2),
            kernels.Exponential(length / 8),
            kernels.Matern(2.5, length / 4),
            kernels.Helmholtz3D(3 + 8j / length),
        ]
        kernel = choices[rng.integers(len(choices))]
        return kernel, kernel if rng.random() < 0.6 else None, reference(kernel), units
    name = rng.choice(list(COMPACT if kind == "compact" else PROFILES))
    distance = {"periodic": periodic_distance, "globe": great_circle}.get(kind, cdist)
    if kind == "anisotropic":
        units = 10 ** rng.uniform(-3, 3, dim) if rng.random() < 0.5 else units
        turn = rotation(dim, rng) if rng.random() < 0.3 else np.eye(dim)
        form = turn * 10 ** rng.uniform(-1.5, 0, dim) / units[:, None]
        norm = "cityblock" if rng.random() < 0.15 else "euclidean"

        def distance(a, b):
            return cdist(a @ form, b @ form, norm)

    def dense(a, b):
        return PROFILES[name](distance(a, b) / length)

    return f"{name}({length:.2g})", None, dense, units


def draw_diagonal(dense, rng):
    sizes = np.abs(dense.diagonal())
    sizes = sizes if sizes.all() else np.abs(dense).max(axis=1)
    choice = rng.choice(["none", "jitter", "noise", "mixed", "masked"], p=[0.1, 0.3, 0.3, 0.2, 0.1])
    factors = {
        "none": 0,
        "jitter": 10 ** rng.uniform(-9, -4),
        "noise": 10 ** rng.uniform(-3, 1),
        "mixed": rng.normal(size=len(dense)),
        "masked": np.where(rng.random(len(dense)) < 0.005, 10 ** rng.uniform(8, 30), 0.1),
    }
    return choice, sizes * factors[choice]


def draw_problem(seed, largest=1500):
    rng = np.random.default_rng(seed)
    kind, tol = KINDS[seed % len(KINDS)], 10 ** rng.uniform(-12, -2)
    dim = 2 if kind == "globe" else rng.choice([1, 2, 2, 2, 3, 3])
    n = rng.integers(largest // 3, largest) // (2 if kind == "fields" else 1)
    label, kernel, dense_kernel, units = draw_kernel(kind, dim, rng)
    shape, x = draw_points(kind, n, dim, rng)
    x, y = x * units, None
    if kind != "fields" and rng.random() < 0.3:
        other, y = draw_points(kind, rng.choice([n, rng.integers(n // 2, n)]), dim, rng)
        if kind not in ("globe", "periodic") and rng.random() < 0.6:
            y[:, 0] += rng.uniform(0.5, 1.6)
        shape, y = f"{shape} and {other}", y * units
    dense = dense_kernel(x, x if y is None else y)
    if np.abs(dense).max() < 1e-250 and dense.any():
        return draw_problem(seed + len(KINDS) * 10**6, largest)  # Underflow leaves no digits.

    symmetric = y is None and rng.random() < 0.6
    if kind == "fields":
        unit, x = np.tile([1, 10 ** rng.uniform(-8, -1)], len(x)), x.repeat(2, axis=0)
        own = PROFILES["exponential"](cdist(x[::2], x[::2]) / 0.5) * np.median(np.abs(dense))
        dense = np.kron(dense, [[1, 0.3], [0.3, 0.09]]) + np.kron(own, [[0, 0], [0, 1]])
        dense *= np.outer(unit, unit)
        kernel = entries_of(dense, symmetric=symmetric)
    elif kind == "scaled" or (kernel is None and rng.random() < 0.15):
        graded = 10 ** (-6 * np.argsort(np.argsort(x[:, 0])) / len(x))
        rows = graded if rng.random() < 0.4 else uneven_scales(len(x), rng)
        cols = rows if symmetric else uneven_scales(dense.shape[1], rng) ** rng.integers(2)
        dense, label = dense * np.outer(rows, cols), f"scaled {label}"
        kernel = entries_of(dense, symmetric=symmetric)
    elif kernel is None:
        kernel = kernels.Function(dense_kernel, symmetric=symmetric)
    added, diagonal = draw_diagonal(dense, rng) if y is None else ("no", None)
    name = (
        f"seed {seed}: {kind} {label} as {type(kernel).__name__}, {dense.shape}, {shape} in "
        f"{dim}D, {added} diagonal, tol {tol:.1e}"
    )
    return Problem(name, kernel, x, y, dense, tol, diagonal)


@dataclass
class Outcome:
    name: str
    ratios: dict[str, float] = field(default_factory=dict)  # Of each error to its limit.
    refusals: list[str] = field(default_factory=list)  # Of what dense LAPACK handles.
    warned: int = 0
    singular: bool = False
    fills: float = 0  # The kernel values that the build took, over the matrix's entries.

    @property
    def faults(self):
        missed = [
            f"MISSED {key} {value:.3g}" for key, value in self.ratios.items() if not value <= 1
        ]
        return missed + self.refusals


def with_warning(call, outcome):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sixlr.AccuracyWarning)
        result = call()
    outcome.warned += bool(caught)
    return result, bool(caught)


def backward_error(dense, solve, x):
    """Of solves for the products with random x, as a relative change of the matrix."""
    b = dense @ x
    solved, gain = solve(b), np.linalg.norm(dense) / np.sqrt(len(dense))
    return np.linalg.norm(dense @ solved - b) / (gain * np.linalg.norm(solved))


def try_solvers(matrix, problem, outcome, rng):
    """A warning excuses a poor solution, but no backward error."""
    dense = problem.dense + np.diag(problem.diagonal)
    rows, cols = equilibrating_scales(dense)
    scaled = rows[:, None] * dense * cols
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)
        lu, swaps = scipy.linalg.lu_factor(scaled)
    estimate = scipy.linalg.get_lapack_funcs("gecon", (lu,))
    condition = 1 / max(estimate(lu, np.abs(scaled).sum(axis=0).max())[0], 1e-300)
    outcome.singular = condition > 1e13
    b = rng.normal(size=(len(dense), 2))
    # Only symmetry and a strong diagonal make the scales unique. Otherwise sixlr's may differ.
    is_unique = np.array_equal(rows, cols) and np.abs(scaled.diagonal()).min() > 0.5
    slack = 1 if is_unique else 10

    try:
        factors, warned = with_warning(matrix.factorize, outcome)
        outcome.ratios["factors"] = backward_error(dense, factors.solve, b) / (2 * problem.tol)

        def solve(sides):
            return factors.solve(sides / rows[:, None]) / cols[:, None]

        backward = backward_error(scaled, solve, b)
        outcome.ratios["equilibrated factors"] = backward / (2 * slack * problem.tol)
        if not warned:
            outcome.ratios["quiet factors"] = relative(scaled @ solve(b), b) / (3e-2 * slack)
            pivots = lu.diagonal()
            sign = np.prod(pivots / np.abs(pivots)) * (-1) ** (swaps != np.arange(len(lu))).sum()
            logarithm = np.log(np.abs(pivots)).sum() - np.log(rows).sum() - np.log(cols).sum()
            ours = factors.slogdet()
            outcome.ratios["quiet determinant"] = (
                abs(ours[1] - logarithm + np.log(ours[0] / sign + 0j)) / 2
            )
    except sixlr.Error as error:
        if not outcome.singular:
            outcome.refusals.append(f"factorize at condition {condition:.1e}: {error}")

    # It is asked for no more than LAPACK's own solution achieves.
    b = b[:, 0] / rows
    theirs = relative(
        dense @ (cols * scipy.linalg.lu_solve((lu, swaps), rows * b, check_finite=False)), b
    )
    if outcome.singular or theirs > 1e-5:
        return
    try:
        tol = max(1e-8, 100 * theirs)
        x, warned = with_warning(lambda: matrix.solve(b, tol), outcome)
        outcome.ratios["solve"] = relative(matrix @ x, b) / tol
        if not warned:
            outcome.ratios["quiet solve"] = relative(dense @ x, b) / 3e-2
    except sixlr.Error as error:
        outcome.refusals.append(f"solve at condition {condition:.1e}: {error}")


def try_matrix(seed, largest=1500):
    problem = draw_problem(seed, largest)
    outcome, dense, tol = Outcome(problem.name), problem.dense, problem.tol
    try:
        matrix = sixlr.hierarchical(problem.kernel, problem.x, problem.y, tol, seed=seed)
    except sixlr.Error as error:
        outcome.refusals.append(f"hierarchical: {error}")
        return outcome
    found, outcome.fills = matrix.toarray(), matrix.report.evaluations / dense.size
    outcome.ratios["matrix"] = relative(found, dense) / tol
    if problem.y is not None:
        return outcome
    added = np.diag(problem.diagonal)
    rows, cols = equilibrating_scales(dense + added)
    scaled_error = np.linalg.norm(rows[:, None] * (found - dense) * cols)
    scaled_norm = np.linalg.norm(rows[:, None] * (dense + added) * cols)
    outcome.ratios["equilibrated"] = scaled_error / max(scaled_norm, 1) / tol
    with np.errstate(all="ignore"):
        try_solvers(
            matrix.with_diagonal(problem.diagonal), problem, outcome, np.random.default_rng(seed)
        )
    return outcome


def main(count, first=0, largest=2000):
    outcomes = []
    with ProcessPoolExecutor() as pool:
        for outcome in pool.map(partial(try_matrix, largest=largest), range(first, first + count)):
            outcomes.append(outcome)
            if outcome.faults:
                print(outcome.name, *outcome.faults, sep="\n    ", flush=True)
    missed = sum(len(o.faults) > len(o.refusals) for o in outcomes)
    print(
        f"{count} matrices: {missed} missed silently, {sum(bool(o.refusals) for o in outcomes)} "
        f"refused, {sum(o.warned > 0 for o in outcomes)} warned of, "
        f"{sum(o.singular for o in outcomes)} singular to LAPACK"
    )
    for key in dict.fromkeys(key for o in outcomes for key in o.ratios):
        ratios = [o.ratios[key] for o in outcomes if key in o.ratios]
        median, high, worst = np.quantile(ratios, [0.5, 0.99, 1])
        print(f"{key} / limit, of {len(ratios)}: {median:.2g}, 99% {high:.2g}, worst {worst:.2g}")
    median, high, worst = np.quantile([o.fills for o in outcomes], [0.5, 0.99, 1])
    print(f"kernel values / entries: {median:.2g}, 99% {high:.2g}, worst {worst:.2g}")
    return int(any(o.faults for o in outcomes))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
