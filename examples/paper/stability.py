"""Section 3: K(X̂, Ŷ) is as ill-conditioned as the tolerance is small, and that does no harm."""

import numpy as np
from matplotlib.figure import Figure

from paper.common import (
    COULOMB,
    SQUARES,
    Columns,
    algorithm_1,
    columns,
    mesh,
    new_figure,
    progress,
    slope,
    table,
    true_error,
)
from sixlr import plot


def measure(quick: bool) -> Columns:
    x, y = (mesh(box, 20 if quick else 50) for box in SQUARES)
    exact, rows = COULOMB(x, y), []
    for tol in progress(10.0 ** -np.arange(2, 15), "tolerances"):
        skeleton = algorithm_1(COULOMB, SQUARES, tol)
        left, right = COULOMB(x, skeleton.y), COULOMB(skeleton.x, y)
        core = COULOMB(skeleton.x, skeleton.y)
        bases = np.r_[skeleton.row_basis(x), skeleton.column_basis(y)]
        rows.append(
            {
                "tol": tol,
                "condition": float(np.linalg.cond(core)),
                "basis": float(np.linalg.norm(bases, axis=1).max()),
                "LU solves": true_error(left @ skeleton.solve(right), exact),
                "explicit inverse": true_error(left @ np.linalg.inv(core) @ right, exact),
            }
        )
    return columns(rows)


def draw(result: Columns) -> dict[str, Figure]:
    figure, tols = new_figure(10), result["tol"]
    left, right = figure.subplots(1, 2)
    left.loglog(tols, result["condition"], "o-", ms=4, label=r"condition of $K(\hat X, \hat Y)$")
    left.loglog(
        tols, result["basis"], "s-", ms=4, label=r"largest $\|\hat S(x)\|$, $\|\hat T(y)\|$"
    )
    left.loglog(tols, 1 / tols, "k--", linewidth=1, label=r"$1/\epsilon$")
    left.set_xlabel("Tolerance")
    left.grid(alpha=0.3)
    left.legend(fontsize="small")
    plot.errors(tols, {name: result[name] for name in ("LU solves", "explicit inverse")}, ax=right)
    return {"stability": figure}


def describe(result: Columns) -> str:
    growth = slope(result["tol"], result["condition"])
    return f"The condition number grows like tol^{growth:.2f}.\n{table(result)}"
