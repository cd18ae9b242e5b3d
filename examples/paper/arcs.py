"""Section 5.3: two pairs of arcs, whose matrix for 1/r³ is nearly block diagonal."""

import numpy as np
from matplotlib.figure import Figure

import sixlr
from paper.common import (
    Array,
    Columns,
    algorithm_1,
    best_errors,
    columns,
    new_figure,
    table,
    true_error,
)
from sixlr import baselines, kernels, plot

KERNEL = kernels.InverseDistance(3)
METHODS = ("Algorithm 1", "sixlr.low_rank", "ACA", "SVD")


def two_arcs(radius: float) -> Array:
    angles = np.linspace(-np.pi / 8, np.pi / 8, 50)
    arc = radius * np.c_[np.cos(angles), np.sin(angles)]
    return np.concatenate([arc, -arc])


X, Y = two_arcs(1), two_arcs(0.9)
DOMAINS = sixlr.Nodes(X), sixlr.Nodes(Y)


def measure(quick: bool) -> Columns:
    exact = KERNEL(X, Y)
    best, rows = best_errors(exact), []
    for rank in range(1, 81):
        skeleton = algorithm_1(KERNEL, DOMAINS, rank=rank)
        rows.append(
            {
                "rank": rank,
                "Algorithm 1": true_error(skeleton.low_rank(X, Y), exact),
                "sixlr.low_rank": true_error(sixlr.low_rank(KERNEL, X, Y, rank=rank), exact),
                # The candidates are the points, so this is also HCA.
                "ACA": true_error(baselines.aca(KERNEL, X, Y, rank=rank), exact),
                "SVD": best[rank],
                "rows on the right": int((skeleton.x[:, 0] > 0).sum()),
                "columns on the right": int((skeleton.y[:, 0] > 0).sum()),
            }
        )
    return columns(rows)


def draw(result: Columns) -> dict[str, Figure]:
    figure = new_figure(11)
    left, right = figure.subplots(1, 2)
    plot.skeleton(algorithm_1(KERNEL, DOMAINS, rank=10), ax=left).set_title("Nodes at rank 10")
    for method in METHODS:
        right.semilogy(result["rank"], result[method], ".-", ms=4, linewidth=1, label=method)
    right.set(xlabel="Rank", ylabel="Relative Frobenius error")
    right.grid(alpha=0.3)
    right.legend(fontsize="small")
    return {"arcs": figure}


def describe(result: Columns) -> str:
    shown = result["rank"] % 10 == 0
    stuck = result["rank"][result["ACA"] > 0.5].max()
    # Two independent QRs can break a tie between the arcs in different ways.
    split = result["rows on the right"] != result["columns on the right"]
    excess = (result["Algorithm 1"] / result["SVD"])[~split]
    own = result["sixlr.low_rank"] / result["SVD"]
    return (
        f"{table({name: values[shown] for name, values in result.items()})}\n"
        f"ACA's error stays above 0.5 up to rank {stuck}.\n"
        f"Algorithm 1 gives an arc unequal numbers of rows and columns at ranks "
        f"{result['rank'][split]}. Its largest error is {result['Algorithm 1'].max():.2g}.\n"
        f"At the other ranks it is {np.median(excess):.2g} times the SVD's in the median, "
        f"and at most {excess.max():.2g}.\n"
        f"That of sixlr.low_rank is {np.median(own):.2g} times, and at most {own.max():.3g}."
    )
