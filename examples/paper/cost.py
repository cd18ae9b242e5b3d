"""Section 5.5: time against size, tolerance and rank, for 1/r between two squares."""

import time
import timeit
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
from matplotlib.figure import Figure

import sixlr
from paper.common import (
    COULOMB,
    SQUARES,
    Array,
    Columns,
    algorithm_1,
    columns,
    mesh,
    new_figure,
    progress,
    table,
    true_error,
)
from sixlr import baselines

TOL = 1e-8
Boxes: TypeAlias = tuple[sixlr.Box, sixlr.Box]


@dataclass
class Result:
    size: Columns
    dense: Columns
    tolerance: Columns
    rank: Columns


def seconds(jobs: Sequence[Callable[[], object]], rounds: int) -> Array:
    """Each job's least CPU time. The jobs take turns, so that a slow spell hits them all alike."""
    times = [
        [min(timeit.repeat(job, timer=time.process_time, number=1, repeat=2)) for job in jobs]
        for _ in progress(range(rounds), "timing")
    ]
    least: Array = np.min(times, axis=0)
    return least


def build(boxes: Boxes, x: Array, y: Array, tol: float) -> sixlr.LowRank:
    """The skeleton and the factors together, on one thread as in the paper."""
    return algorithm_1(COULOMB, boxes, tol, threads=1).low_rank(x, y)


def measure_blocks(cases: Sequence[tuple[Boxes, int, float]], rounds: int) -> Columns:
    """One row for each pair of boxes, number of points along a side, and tolerance."""
    rng, rows, jobs = np.random.default_rng(0), [], []
    for boxes, side, tol in cases:
        x, y = (mesh(box, side) for box in boxes)
        jobs.append(partial(build, boxes, x, y, tol))
        block = jobs[-1]()
        u, v = block.factors()
        i, j = (rng.permutation(len(x))[:1000] for _ in range(2))
        rows.append(
            {
                "n": len(x),
                "tol": tol,
                "rank": block.rank,
                "evaluations": block.skeleton.report.evaluations + block.report.evaluations,
                "bytes": block.nbytes,
                "sampled error": true_error(u[i] @ v[:, j], COULOMB(x[i], y[j])),
            }
        )
    return columns(rows) | {"seconds": seconds(jobs, rounds)}


def measure_dense(sides: Sequence[int], rounds: int) -> Columns:
    meshes = [(mesh(SQUARES[0], side), mesh(SQUARES[1], side)) for side in sides]
    jobs = [partial(baselines.rrqr, COULOMB, x, y, TOL) for x, y in meshes]
    return {"n": np.square(sides), "seconds": seconds(jobs, rounds)}


def squares_apart(diameters: float) -> Boxes:
    return SQUARES[0], sixlr.Box([1 + diameters] * 2, [2 + diameters] * 2)


def measure(quick: bool) -> Result:
    small = [4, 6, 10, 16, 25] if quick else [4, 6, 10, 16, 25, 32, 45, 64]
    large = [50, 100, 200] if quick else [100, 178, 316, 562, 1000]
    side, rounds = (100, 1) if quick else (316, 20)
    tols, gaps = 10.0 ** -np.arange(1, 13), (6, 4, 3, 2, 1.5, 1.25, 1)
    return Result(
        measure_blocks([(SQUARES, count, TOL) for count in small + large], rounds),
        measure_dense(small, min(rounds, 3)),
        measure_blocks([(SQUARES, side, tol) for tol in tols], rounds),
        measure_blocks([(squares_apart(gap), side, TOL) for gap in gaps], rounds),
    )


def line_fit(x: Array, y: Array) -> Array:
    return np.polyval(np.polyfit(x, y, 1), x)


def draw(result: Result) -> dict[str, Figure]:
    figure = new_figure(12)
    left, middle, right = figure.subplots(1, 3)
    curves = (result.size, "Algorithm 1", 1, "k--"), (result.dense, "dense RRQR", 2, "k:")
    for data, label, power, style in curves:
        n, times = data["n"], data["seconds"]
        left.loglog(n, times, "o-", ms=4, label=label)
        guide = times[-1] * (n[-5:] / n[-1]) ** power
        left.loglog(n[-5:], guide, style, linewidth=1, label=f"slope {power}")
    left.set(xlabel="$n = |X| = |Y|$", ylabel="CPU time (s)", title="Tolerance $10^{-8}$")
    tols, ranks = result.tolerance["tol"], result.rank["rank"]
    for ax, data, x, linear, label in (
        (middle, result.tolerance, tols, np.log(tols), r"linear in $\log(1/\epsilon)$"),
        (right, result.rank, ranks, ranks, "linear in the rank"),
    ):
        times = 1e3 * data["seconds"]
        ax.plot(x, times, "o", ms=4, label="Algorithm 1")
        ax.plot(x, line_fit(linear, times), "k--", linewidth=1, label=label)
        ax.set(ylabel="CPU time (ms)", ylim=(0, None), title=f"$n$ = {data['n'][0]:,}")
    middle.set(xscale="log", xlabel="Tolerance")
    right.set(xlabel="Rank, varied by the distance", xticks=np.unique(ranks))
    for ax in (left, middle, right):
        ax.grid(alpha=0.3)
        ax.legend(fontsize="small")
    return {"cost": figure}


def describe(result: Result) -> str:
    size, dense, tolerance, rank = result.size, result.dense, result.tolerance, result.rank
    by_digits = np.corrcoef(-np.log(tolerance["tol"]), tolerance["seconds"])[0, 1]
    by_rank = np.corrcoef(rank["rank"], rank["seconds"])[0, 1]
    return (
        f"Time against size.\n{table(size)}\n"
        f"The same for dense RRQR.\n{table(dense)}\n"
        f"Time and log(1/tol) have a correlation of {by_digits:.3f}.\n{table(tolerance)}\n"
        f"Time and rank have a correlation of {by_rank:.3f}.\n{table(rank)}"
    )
