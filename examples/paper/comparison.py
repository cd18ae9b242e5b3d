"""Section 5.2: SI, ACA and random CUR at equal rank, on two unit squares side by side."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

import sixlr
from paper.common import Array, algorithm_1, mesh, new_figure, progress, table, true_error
from sixlr import baselines, kernels

TOL = 1e-8
KERNELS = {
    "1/r": kernels.InverseDistance(),
    "1/r²": kernels.InverseDistance(2),
    "1/r³": kernels.InverseDistance(3),
    "log r": kernels.Log(),
    "exp(−r)": kernels.Exponential(),
    "exp(−r²)": kernels.Gaussian(),
}
METHODS = ("Algorithm 1", "sixlr.low_rank", "ACA", "random CUR")


@dataclass
class Case:
    kernel: str
    distance: float
    rank: int
    errors: dict[str, Array]
    """Per method, one error per draw."""


def smallest_skeleton(
    kernel: kernels.Kernel, boxes: tuple[sixlr.Box, sixlr.Box], x: Array, y: Array, quick: bool
) -> sixlr.Skeleton:
    """Algorithm 1 on the smallest grids that bring the error on x and y within TOL.

    Where finer grids alone do not get there, the QRs' tolerance is halved.
    """
    exact = kernel(x, y)
    orders = range(2, 17) if quick else [*range(2, 17), *range(18, 33, 2), 36, 40, 48]
    for halvings in range(10):
        for order in orders:
            skeleton = algorithm_1(kernel, boxes, TOL / 2**halvings, orders=order)
            if true_error(skeleton.low_rank(x, y), exact) <= TOL:
                return skeleton
    raise RuntimeError(f"Algorithm 1 does not reach {TOL} for {kernel} on {boxes}")


def measure_case(name: str, distance: float, quick: bool) -> Case:
    draws, points = (7, 200) if quick else (25, 500)
    kernel, rng = KERNELS[name], np.random.default_rng(0)
    boxes = sixlr.Box([0, 0], [1, 1]), sixlr.Box([1 + distance, 0], [2 + distance, 1])
    meshes = [mesh(box, 100) for box in boxes]

    def subsample() -> list[Array]:
        return [rng.choice(whole, points, replace=False) for whole in meshes]

    x, y = subsample()
    skeleton = smallest_skeleton(kernel, boxes, x, y, quick)
    rank, errors = skeleton.rank, []
    for seed in range(draws):
        x, y = subsample()
        exact = kernel(x, y)
        blocks = (
            skeleton.low_rank(x, y),
            sixlr.low_rank(kernel, x, y, rank=rank, seed=seed),
            baselines.aca(kernel, x, y, rank=rank, seed=seed),
            baselines.random_cur(kernel, x, y, rank=rank, seed=seed),
        )
        errors.append([true_error(block, exact) for block in blocks])
    return Case(name, distance, rank, dict(zip(METHODS, np.transpose(errors), strict=True)))


def measure(quick: bool) -> list[Case]:
    distances = (1, 4) if quick else (0.25, 0.5, 1, 2, 4)
    cases = progress(product(KERNELS, distances), "kernels and distances")
    return [measure_case(name, distance, quick) for name, distance in cases]


def draw(cases: list[Case]) -> dict[str, Figure]:
    figure = new_figure(13, 7.5)
    for ax, name in zip(figure.subplots(2, 3, sharey=True).flat, KERNELS, strict=True):
        own = [case for case in cases if case.kernel == name]
        for k, method in enumerate(METHODS):
            ax.boxplot(
                [case.errors[method] for case in own],
                positions=np.arange(len(own)) + 0.2 * (k - 1.5),
                widths=0.17,
                manage_ticks=False,
                patch_artist=True,
                boxprops={"facecolor": f"C{k}", "edgecolor": f"C{k}"},
                medianprops={"color": "black", "linewidth": 0.7},
                whiskerprops={"color": f"C{k}"},
                capprops={"color": f"C{k}"},
                flierprops={"marker": ".", "markeredgecolor": f"C{k}", "markersize": 3},
            )
        ax.set_xticks(range(len(own)), [f"{case.distance:g}\n$r_1$={case.rank}" for case in own])
        ax.set(yscale="log", title=name)
        ax.grid(axis="y", alpha=0.3)
    figure.supxlabel("Distance between the squares, and the common rank")
    figure.supylabel("Relative Frobenius error")
    handles = [Patch(color=f"C{k}", label=method) for k, method in enumerate(METHODS)]
    figure.axes[3].legend(handles=handles, fontsize="small", loc="upper right")
    return {"comparison": figure}


def spread(errors: Array) -> float:
    """The upper quartile over the lower."""
    return float(np.quantile(errors, 0.75) / np.quantile(errors, 0.25))


def describe(cases: list[Case]) -> str:
    data = {
        name: np.array([getattr(case, name) for case in cases])
        for name in ("kernel", "distance", "rank")
    }
    for k, method in enumerate(METHODS):
        data[method] = np.array([np.median(case.errors[method]) for case in cases])
        data[f"spread {k + 1}"] = np.array([spread(case.errors[method]) for case in cases])
    return f"Median errors, each with its upper quartile over its lower:\n{table(data)}"
