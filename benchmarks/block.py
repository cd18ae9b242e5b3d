"""One block of 1/r: its speed beside NumPy, its growth with size, and the cost of a refusal.

Run: python benchmarks/block.py
"""

import argparse
from functools import partial

import measure
import numpy as np
from measure import Array, Measurement, duration, megabytes, times
from scipy.spatial.distance import cdist

import sixlr
from sixlr import kernels

TOL = 1e-8


def compress(side: int) -> tuple[Measurement, int]:
    """Return the cost of compressing two square grids, and the rank."""
    x, y = measure.square_grids(side)
    block, cost = measure.best_of(partial(sixlr.low_rank, kernels.InverseDistance(), x, y, TOL))
    cost.held_bytes = block.nbytes
    cost.error = measure.operator_error(block.matmat, x, y)
    return cost, block.rank


def fill_with_numpy(side: int, rank: int) -> Measurement:
    """Return the cost of the two thin factors alone, with the skeleton given for free."""
    x, y = measure.square_grids(side)
    skeleton = np.linspace(0, len(x) - 1, rank).astype(int)

    def inverse_distances(a: Array, b: Array) -> Array:
        r: Array = cdist(a, b)
        return np.divide(1, r, out=r)

    def fill() -> tuple[Array, Array]:
        return inverse_distances(x, y[skeleton]), inverse_distances(x[skeleton], y)

    return measure.best_of(fill)[1]


def refuse(n: int) -> tuple[Measurement, str]:
    """Return the cost and the message of refusing two clouds that fill the same cube."""
    x, y = np.random.default_rng(0).random((2, n, 3))

    def attempt() -> str:
        try:
            block = sixlr.low_rank(kernels.InverseDistance(), x, y, TOL)
        except sixlr.ToleranceError as error:
            return f"ToleranceError: {error}"
        return f"Not refused: {block!r}"

    outcome, cost = measure.best_of(attempt, at_most=1)
    return cost, outcome


def print_speed(side: int, threads: int) -> None:
    ours, rank = measure.isolated(threads, compress, side)
    numpy = measure.isolated(1, fill_with_numpy, side, rank)
    print(f"\n## Grids of {side} × {side} on [0,1]² and [2,3]², tol {TOL:g}, rank {rank}\n")
    print(measure.table_header("Method", "Threads", "Time", "CPU time", "Speed-up", "First call"))
    for name, used, cost in [("NumPy and cdist, factors only", 1, numpy), ("sixlr", threads, ours)]:
        spent = duration(cost.seconds), duration(cost.cpu_seconds)
        ratio = times(numpy.seconds / cost.seconds)
        print(measure.table_row([name, str(used), *spent, ratio, duration(cost.first_seconds)]))


def print_growth(sides: list[int], threads: int) -> None:
    print("\n## Growth\n\nThe peak includes the input.\n")
    speed = "Points a side", "Rank", "Time", "ns per point"
    print(measure.table_header(*speed, "Factors MB", "Held MB", "Peak MB", "Error"))
    for side in sides:
        cost, rank = measure.isolated(threads, compress, side)
        n = side * side
        factors, points = 2 * n * rank * 8, 2 * n * 2 * 8
        sizes = factors, cost.held_bytes, cost.peak_bytes + points
        cells = [f"{n:,}", str(rank), duration(cost.seconds), f"{cost.seconds / n * 1e9:.0f}"]
        print(measure.table_row([*cells, *map(megabytes, sizes), f"{cost.error:.1e}"]), flush=True)


def print_refusal(n: int, threads: int) -> None:
    cost, outcome = measure.isolated(threads, refuse, n)
    print("\n## A block that is not low rank: two random clouds in one cube\n")
    print(measure.table_header("Points a side", "Time", "Peak MB"))
    print(measure.table_row([f"{n:,}", duration(cost.seconds), megabytes(cost.peak_bytes)]))
    print(f"\n{outcome}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["speed", "growth", "refusal"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    print(f"{measure.hardware()} Threads: {options.threads}.")
    if "speed" in options.only:
        print_speed(316, options.threads)
    if "growth" in options.only:
        print_growth([100, 178, 316, 562, 1000], options.threads)
    if "refusal" in options.only:
        print_refusal(100_000, options.threads)


if __name__ == "__main__":
    main()
