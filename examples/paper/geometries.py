"""Section 5.1: ranks, errors and the chosen nodes for 1/r between two squares and two plates."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

import sixlr
from paper.common import (
    COULOMB,
    PLATES,
    SQUARES,
    Array,
    Columns,
    algorithm_1,
    best_errors,
    columns,
    mesh,
    new_figure,
    progress,
    table,
    true_error,
)
from sixlr import baselines, plot


@dataclass
class Result:
    x: Array
    y: Array
    skeleton: sixlr.Skeleton
    """At a tolerance of 1e-6."""
    sweep: Columns


def measure_pair(boxes: tuple[sixlr.Box, sixlr.Box], quick: bool) -> Result:
    x, y = (mesh(box, 20 if quick else 50) for box in boxes)
    exact = COULOMB(x, y)
    best = best_errors(exact)
    rows = []
    for tol in progress(10.0 ** -np.arange(2, 13, 2 if quick else 1), "tolerances"):
        skeleton, checked = algorithm_1(COULOMB, boxes, tol), sixlr.low_rank(COULOMB, x, y, tol)
        rows.append(
            {
                "tol": tol,
                "r0": min(map(len, skeleton.candidates)),
                "r1": skeleton.rank,
                "RRQR": baselines.rrqr(COULOMB, x, y, tol).rank,
                "SVD": int((best > tol).sum()),
                "low_rank": checked.rank,
                "SI error/tol": true_error(skeleton.low_rank(x, y), exact) / tol,
                "low_rank error/tol": true_error(checked, exact) / tol,
                "grid error/tol": true_error(interpolant(skeleton, x, y), exact) / tol,
            }
        )
    return Result(x, y, algorithm_1(COULOMB, boxes, 1e-6), columns(rows))


def lagrange_basis(grid: Array, points: Array) -> Array:
    """The polynomial Lagrange functions of a tensor grid, one column per node."""
    basis = np.ones((len(points), len(grid)))
    for at_nodes, at_points in zip(grid.T, points.T, strict=True):
        for root in np.unique(at_nodes):
            others = at_nodes != root
            basis[:, others] *= (at_points[:, None] - root) / (at_nodes[others] - root)
    return basis


def interpolant(skeleton: sixlr.Skeleton, x: Array, y: Array) -> Array:
    """Plain polynomial interpolation on the very grids that the skeleton was picked from."""
    x_grid, y_grid = skeleton.candidates
    dense: Array = lagrange_basis(x_grid, x) @ COULOMB(x_grid, y_grid) @ lagrange_basis(y_grid, y).T
    return dense


def measure(quick: bool) -> dict[str, Result]:
    return {"squares": measure_pair(SQUARES, quick), "plates": measure_pair(PLATES, quick)}


def draw_pair(result: Result) -> Figure:
    figure, sweep = new_figure(13, 4.2), result.sweep
    tols = sweep["tol"]
    names = {"r1": "$r_1$, Algorithm 1", "low_rank": "sixlr.low_rank", "r0": "$r_0$, the grids"}
    ranks = {names.get(name, name): sweep[name] for name in (*names, "RRQR", "SVD")}
    ax = plot.ranks(tols, ranks, ax=figure.add_subplot(131))
    ax.set_title("Ranks")
    errors = {
        "Algorithm 1": sweep["SI error/tol"] * tols,
        "sixlr.low_rank": sweep["low_rank error/tol"] * tols,
        "polynomials on the grids": sweep["grid error/tol"] * tols,
    }
    plot.errors(tols, errors, ax=figure.add_subplot(132)).set_title("Errors")
    ax = figure.add_subplot(133, projection="3d" if result.x.shape[1] == 3 else None)
    plot.skeleton(result.skeleton, result.x, result.y, ax=ax).set_title("Nodes at $10^{-6}$")
    if ax.name == "3d":
        ax.locator_params(nbins=3)
        ax.legend(fontsize="small", loc="upper right")
    return figure


def draw(results: dict[str, Result]) -> dict[str, Figure]:
    return {name: draw_pair(result) for name, result in results.items()}


def near_half(result: Result) -> int:
    """How many skeleton nodes are nearer to the other cloud's centre than the median candidate."""
    skeleton, count = result.skeleton, 0
    sides = zip((skeleton.x, skeleton.y), skeleton.candidates, (result.y, result.x), strict=True)
    for chosen, candidates, other in sides:
        near, usual = (np.linalg.norm(p - other.mean(axis=0), axis=1) for p in (chosen, candidates))
        count += int((near < np.median(usual)).sum())
    return count


def describe(results: dict[str, Result]) -> str:
    return "\n".join(
        f"The {name}: at 1e-6, {near_half(result)} of {2 * result.skeleton.rank} nodes lie in the "
        f"nearer half of their grid.\n{table(result.sweep)}"
        for name, result in results.items()
    )
