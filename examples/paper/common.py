"""What the experiments share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from tqdm import tqdm

import sixlr
from sixlr import kernels

Array: TypeAlias = NDArray[Any]
Columns: TypeAlias = dict[str, Array]
Item = TypeVar("Item")

COULOMB = kernels.InverseDistance()
SQUARES = sixlr.Box([0, 0], [1, 1]), sixlr.Box([2, 2], [3, 3])
PLATES = sixlr.Box([-1, 0, 0], [-1, 1, 1.5]), sixlr.Box([0, 0, -1], [1.5, 1, -1])


def algorithm_1(
    kernel: Any, domains: Sequence[Any], tol: float = 1e-6, **options: Any
) -> sixlr.Skeleton:
    """The paper as written: orders for tol ** 0.75 at the midpoints, and no refinement."""
    x, y = domains
    return sixlr.skeletonize(kernel, x, y, tol, probe="midpoint", refine=False, **options)


def mesh(box: sixlr.Box, count: int) -> Array:
    """A uniform grid with `count` points in each direction that is not flat."""
    lines = [np.linspace(a, b, count if a < b else 1) for a, b in zip(box.lo, box.hi, strict=True)]
    return np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, len(lines))


def true_error(approximation: sixlr.Operator | Array, exact: Array) -> float:
    """The relative Frobenius error over all entries."""
    dense = approximation.toarray() if isinstance(approximation, sixlr.Operator) else approximation
    return float(np.linalg.norm(dense - exact) / np.linalg.norm(exact))


def best_errors(exact: Array) -> Array:
    """Entry k is the relative Frobenius error of the SVD cut at rank k."""
    squares = np.linalg.svd(exact, compute_uv=False) ** 2
    errors: Array = np.sqrt(np.cumsum(squares[::-1])[::-1] / squares.sum())
    return errors


def slope(x: Array, y: Array) -> float:
    """The exponent p of the least-squares fit y = c x ** p."""
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])


def progress(items: Iterable[Item], label: str) -> Iterable[Item]:
    """Show an inner progress bar, on a terminal only."""
    bar: Iterable[Item] = tqdm(list(items), desc=label, leave=False, disable=None)
    return bar


def columns(rows: Sequence[Mapping[str, float]]) -> Columns:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def table(data: Columns) -> str:
    cells = [
        [name, *(f"{value:.3g}" if values.dtype.kind == "f" else str(value) for value in values)]
        for name, values in data.items()
    ]
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in cells]
    return "\n".join("  ".join(row) for row in zip(*padded, strict=True))


def new_figure(width: float, height: float = 3.8) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")
