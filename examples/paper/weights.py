"""Section 5.4: two segments with a dense ball of candidates at each near end, and 1/r."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

import sixlr
from paper.common import (
    COULOMB,
    Array,
    Columns,
    algorithm_1,
    columns,
    new_figure,
    progress,
    table,
)

CASES = ("weights", "no weights")


@dataclass
class Result:
    gap: float
    candidates: Array
    """Ȳ"""
    sweep: Columns


def segment(count: int, gap: float) -> Array:
    """Equispaced points on the right segment. The left one is its mirror image."""
    return np.outer(np.linspace(gap / 2, 1 + gap / 2, count), [1, 0, 0])


def candidates(count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """The right side's nodes and weights. The ball weighs as much as one node of the segment."""
    gap, extra = 1 / count, 25 * count
    directions = rng.normal(size=(extra, 3))
    radii = gap / 2 * np.cbrt(rng.random(extra))
    ball = directions * (radii / np.linalg.norm(directions, axis=1))[:, None] + [gap, 0, 0]
    return np.r_[segment(count, gap), ball], np.r_[np.ones(count), np.full(extra, 1 / extra)]


def error_on_segments(skeleton: sixlr.Skeleton, y: Array) -> float:
    """The error over all entries, a band of rows at a time."""
    u, v = skeleton.low_rank(-y, y).factors()
    error2 = norm2 = 0.0
    for start in range(0, len(y), 250):
        band = COULOMB(-y[start : start + 250], y)
        norm2 += np.vdot(band, band)
        band -= u[start : start + 250] @ v
        error2 += np.vdot(band, band)
    return float(np.sqrt(error2 / norm2))


def measure(quick: bool) -> Result:
    count, points = (40, 1000) if quick else (200, 10_000)
    ranks = (10, 20, 30, 50) if quick else (10, 20, 30, 50, 75, 100, 125, 150, 200)
    gap, rng = 1 / count, np.random.default_rng(0)
    (left, weights), (right, _) = candidates(count, rng), candidates(count, rng)
    rows = []
    for rank in progress(ranks, "ranks"):
        row: dict[str, float] = {"rank": rank}
        for case, given in zip(CASES, (weights, None), strict=True):
            domains = sixlr.Nodes(-left, given), sixlr.Nodes(right, given)
            skeleton = algorithm_1(COULOMB, domains, rank=rank)
            row[case] = error_on_segments(skeleton, segment(points, gap))
            row[f"outside the ball, {case}"] = int((skeleton.y[:, 0] > 1.5 * gap).sum())
        rows.append(row)
    return Result(gap, right, columns(rows))


def draw(result: Result) -> dict[str, Figure]:
    figure, sweep = new_figure(12, 3.6), result.sweep
    left, middle, right = figure.subplots(1, 3)
    x, y, _ = result.candidates.T / result.gap
    on_axis = y == 0
    for sign, color in ((-1, "tab:red"), (1, "tab:blue")):
        left.plot(sign * x[~on_axis], y[~on_axis], ",", color=color)
        left.plot(sign * x[on_axis], y[on_axis], "o-", color=color, ms=4, mec="black")
    left.set(xlim=(-4, 4), ylim=(-2.5, 2.5), aspect="equal", xlabel="$x_1$, in gaps")
    left.set_title("The candidates near the gap")
    for case in CASES:
        middle.semilogy(sweep["rank"], sweep[case], "o-", ms=4, label=case)
        right.plot(sweep["rank"], sweep[f"outside the ball, {case}"], "o-", ms=4, label=case)
    middle.set_title("Relative Frobenius error on the segments")
    right.set_title(r"Nodes of $\hat Y$ outside the ball")
    for ax in (middle, right):
        ax.set_xlabel("Rank")
        ax.grid(alpha=0.3)
        ax.legend(fontsize="small")
    return {"weights": figure}


def describe(result: Result) -> str:
    return table(result.sweep | {"gain": result.sweep["no weights"] / result.sweep["weights"]})
