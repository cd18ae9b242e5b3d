"""The problems of random_large.py as single products with gradients, and as matrices of
derivatives. The truth is the kernel's own entries, which test_derivatives.py checks.

Run as a script to try many: `OMP_NUM_THREADS=1 python tests/random_fields.py 300`.
"""

import sys
import time
import warnings

import numpy as np
import scipy.sparse as sparse
from random_large import Outcome, draw_problem, main

import sixlr


def gradient_rows(x, components=1):
    return sixlr.Quadrature.from_matrix(x, None, sparse.eye(x.size * components))


def error_over_limit(found, rows, entries, v, tol):
    """`found` is a whole product, and `entries` are some of its rows."""
    unit = np.abs(entries).max() or 1
    found, entries = found / unit, entries / unit
    typical = max(np.mean(np.abs(found) ** 2), np.mean(np.abs(entries) ** 2) * np.sum(v**2))
    error2 = np.mean(np.abs(found[rows].ravel() - entries @ v) ** 2)
    return np.sqrt(error2 / max(typical, 1e-300)) / tol


def try_field(seed, largest=60_000):
    problem, tol = draw_problem(seed, largest)
    kernel, x, y = problem.kernel, problem.x, problem.x if problem.y is None else problem.y
    outcome = Outcome(f"seed {seed}: {problem.name}, {len(x)} rows, tol {tol:.1e}", ("a product",))
    rng = np.random.default_rng(seed)
    v = rng.normal(size=len(y)) + rng.choice([0, 0, 3])
    rows = rng.choice(len(x), 100, replace=False)
    has_gradient = problem.asked is None and rng.random() < 0.75
    try:
        start = time.process_time()
        found = sixlr.evaluate(kernel, x, y, v, tol, gradient=has_gradient, seed=seed)
        middle = time.process_time()
        sixlr.evaluate(kernel, x[rows], y, v, 1e-14, gradient=has_gradient)
        direct = (time.process_time() - middle) * len(x) / len(rows)
        outcome.time = (middle - start) / (4 * direct + 0.1)
        values = found[0] if has_gradient else found
        outcome.ratios["values"] = error_over_limit(values, rows, kernel(x[rows], y), v, tol)
        if has_gradient:
            entries = kernel(gradient_rows(x[rows]), y)
            outcome.ratios["gradient"] = error_over_limit(found[1], rows, entries, v, tol)
        if has_gradient and rng.random() < 0.4:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)
                matrix = sixlr.hierarchical(kernel, gradient_rows(x), y, tol, seed=seed)
            outcome.steps, u = matrix.report.steps, rng.normal(size=len(y))
            slopes = (matrix @ u).reshape(x.shape)
            outcome.ratios["matrix"] = error_over_limit(slopes, rows, entries, u, tol)
    except (sixlr.Error, MemoryError) as error:
        outcome.faults.append(f"REFUSED {error}")
    outcome.faults += [f"{key} {r:.3g}" for key, r in outcome.ratios.items() if not r <= 1]
    return outcome


if __name__ == "__main__":
    count, first = map(int, [*sys.argv[1:], 0][:2])
    sys.exit(main(count, first, try_field, ("nested skeletons", "shared skeletons")))
