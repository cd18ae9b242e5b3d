"""The preconditioners of `solve`: "auto" against each fixed choice, and kriging on many points."""

import argparse
import math
import time
import warnings
from contextlib import suppress

import measure
import numpy as np
import systems

import sixlr
from sixlr import kernels

TOL = 1e-6
FIXED = ["sparse", "factors", "near", "diagonal", "none"]


class TooSlow(Exception):
    pass


def timed_solve(A: sixlr.Operator, b: measure.Array, name: str, limit: float) -> tuple[float, str]:
    """Return the CPU time and the last preconditioner; or infinity, past the limit or on a miss."""
    start = time.process_time()

    def watch(*_: float) -> None:
        if time.process_time() - start > limit:
            raise TooSlow

    with suppress(TooSlow, sixlr.ConvergenceError):
        report = A.solve(b, TOL, preconditioner=name, callback=watch, full_output=True)[1]
        return time.process_time() - start, report.preconditioner
    return math.inf, ""


def compare(name: str, counts: list[int]) -> list[list[str]]:
    """A fixed choice is stopped once it is slower than the best. That and "auto" run twice."""
    warnings.simplefilter("ignore", sixlr.AccuracyWarning)
    (fresh, x), rows = systems.SYSTEMS[name](), []
    for count in counts:
        b = systems.right_hand_sides(x, fresh().shape[0], count)
        auto, last = timed_solve(fresh(), b, "auto", math.inf)
        times: dict[str, float] = {}
        for choice in sorted(FIXED, key=lambda fixed: fixed != last):
            limit = min(times.values(), default=math.inf)
            times[choice] = timed_solve(fresh(), b, choice, limit)[0]
        best = min(times, key=times.__getitem__)
        auto = min(auto, timed_solve(fresh(), b, "auto", auto)[0])
        fixed = min(times[best], timed_solve(fresh(), b, best, times[best])[0])
        cells = measure.duration(auto), last, best, measure.times(auto / fixed)
        rows.append([name, f"{len(b):,}", str(count), *cells])
    return rows


def kriging(n: int) -> list[str]:
    start = measure.reset_peak()
    x = measure.filled_cube(n)
    A = sixlr.hierarchical(kernels.Exponential(0.3), x, tol=1e-8, diagonal=1e-4)
    b = np.sin(6 * x[:, 0] * x[:, 1]) + np.cos(5 * x[:, 2])
    product = measure.best_of(lambda: A @ b, at_most=1)[1].seconds
    report = A.solve(b, TOL, full_output=True)[1]
    peak = measure.megabytes(measure.peak_bytes() - start)
    times = measure.duration(A.report.seconds), measure.duration(report.seconds)
    return [f"{n:,}", *times, str(report.iterations), f"{report.seconds / product:.0f}", peak]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--systems", nargs="*", choices=systems.SYSTEMS, default=systems.SYSTEMS)
    parser.add_argument("--columns", type=int, nargs="+", default=[1, 50])
    parser.add_argument("--points", type=int, nargs="*", default=[30_000, 1_000_000])
    options = parser.parse_args()
    if options.systems:
        titles = "Time", "Ends with", "Best fixed choice", "Over that"
        print(measure.table_header("System", "Rows", "Columns", *titles))
    for name in options.systems:
        for row in measure.isolated(1, compare, name, options.columns):
            print(measure.table_row(row), flush=True)
    if options.points:
        titles = "Solve", "Iterations", "In products", "Peak MB"
        print("\n" + measure.table_header("Points", "Build", *titles))
    for n in options.points:
        print(measure.table_row(measure.isolated(1, kriging, n)), flush=True)


if __name__ == "__main__":
    main()
