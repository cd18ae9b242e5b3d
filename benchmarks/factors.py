"""The direct solver: its time and memory, its second thread, and dense Cholesky beside it.

Run: python benchmarks/factors.py

Each row is one factorization with its check, in a process of its own. The peak is what that adds to
the memory in use. Dense Cholesky is SciPy's, without the time to fill the matrix; above 10,000
rows it is scaled from that size, by the cube.
"""

import argparse
import time

import measure
import numpy as np
import scipy.linalg
from measure import duration, megabytes, times

import sixlr
from sixlr import kernels

# The dimension, or 0 for a sphere under 1 / r; the points; and tol. The others are Matérn's.
CASES = [(0, 20_000, 1e-6), (2, 100_000, 1e-8), (2, 1_000_000, 1e-8)]
CASES += [(3, 7000, 1e-6), (3, 20_000, 1e-5), (3, 30_000, 1e-6)]
COVARIANCE, NOISE, MOST_DENSE = kernels.Matern(1.5, 0.1), 0.01, 10_000


def factorize(dim: int, n: int, tol: float) -> list[float]:
    if dim == 0:
        A = sixlr.hierarchical(
            kernels.InverseDistance(), measure.sphere(n), tol=tol, diagonal=4 * n**0.5
        )
    else:
        A = sixlr.hierarchical(
            COVARIANCE, np.random.default_rng(0).random((n, dim)), tol=tol, diagonal=NOISE
        )
    resident, start = measure.reset_peak(), time.perf_counter()
    F = A.factorize(tol)
    return [time.perf_counter() - start, F.nbytes, measure.peak_bytes() - resident]


def cholesky(n: int) -> float:
    A = COVARIANCE(np.random.default_rng(0).random((n, 3)))
    A[np.diag_indices(n)] += NOISE
    start = time.perf_counter()
    scipy.linalg.cho_factor(A.T, overwrite_a=True, check_finite=False)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--most", type=int, default=1_000_000, help="leave out larger cases")
    most = parser.parse_args().most
    titles = "Matrix", "tol", "One thread", "Two threads", "Gain", "Held MB", "Peak MB"
    print(
        f"{measure.hardware()}\n\n{measure.table_header(*titles, 'Speed-up over dense Cholesky')}"
    )
    dense = {
        n: measure.isolated(1, cholesky, n)
        for n in {min(n, MOST_DENSE) for dim, n, _ in CASES if dim == 3}
    }
    for dim, n, tol in (case for case in CASES if case[1] <= most):
        (one, held, peak), (two, _, _) = (
            measure.isolated(t, factorize, dim, n, tol) for t in (1, 2)
        )
        shape, size = ["Sphere", "", "Square", "Cube"][dim], min(n, MOST_DENSE)
        cells = [f"{shape} of {n:,}", f"{tol:.0e}", duration(one), duration(two), times(one / two)]
        gain = times(dense[size] * (n / size) ** 3 / one) if dim == 3 else ""
        print(measure.table_row([*cells, megabytes(held), megabytes(peak), gain]), flush=True)


if __name__ == "__main__":
    main()
