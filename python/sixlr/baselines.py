"""Other low-rank methods, to compare with `sixlr.low_rank`.

All take `kernel`, `X`, `Y`, `tol` and `rank` as `low_rank` does, and return an `Approximation`.
`rank` is an upper limit: a method stops short of it where nothing is left to add.

`tol` only drives each method's own stopping rule. Nothing enforces it, and `aca`, `random_cur`,
`chebyshev` and `hca` can miss it by far. Their `report.error` is measured afterwards on 128 rows
and 128 columns drawn uniformly with `seed`, so it can overlook an error in a few entries. That
measurement is left out of `report.evaluations` and `report.seconds`. For `rrqr` and `svd`,
`report.error` is exact up to rounding.

They are written with NumPy: compare ranks, errors and evaluations, and times only by their growth.
"""

import time

import numpy as np

from sixlr._baseline_algebra import (
    Factors,
    Sample,
    adaptive_cross,
    cross_factors,
    random_cross,
    tail_errors,
    truncated_qr,
    truncated_svd,
)
from sixlr._baseline_grids import Grid, choose_grids
from sixlr._baseline_matrix import KernelMatrix
from sixlr._inputs import Array, Floats, as_integer, as_real
from sixlr._kernel import KernelLike
from sixlr._operator import Operator
from sixlr._quadrature import Side, side_points
from sixlr._report import Report

__all__ = ["Approximation", "aca", "chebyshev", "hca", "random_cur", "rrqr", "svd"]

# Unknowns per grid. Interpolation stores the whole node matrix; HCA reads a few crosses of it.
_MOST_INTERPOLATED = 8192
_MOST_CROSSED = 2**17


def _as_tolerance(value: object) -> float:
    tol = as_real(value, "tol")
    if not 1e-14 <= tol < 1:
        raise ValueError(f"tol must be at least 1e-14 and less than 1, not {tol}")
    return tol


class Approximation(Operator):
    """The product U @ V that a baseline returns. Its error is reported, not enforced."""

    def __init__(self, factors: Factors, report: Report) -> None:
        self._u, self._v = factors
        super().__init__((len(self._u), self._v.shape[1]), self._u.dtype)
        self._report = report

    @property
    def rank(self) -> int:
        return len(self._v)

    @property
    def nbytes(self) -> int:
        return self._u.nbytes + self._v.nbytes

    @property
    def report(self) -> Report:
        return self._report

    def toarray(self) -> Array:
        dense: Array = self._u @ self._v
        return dense

    def factors(self) -> tuple[Array, Array]:
        """Return U and V, of shapes (m, rank) and (rank, n), whose product is this matrix."""
        return self._u.copy(), self._v.copy()

    def svd(self, tol: float | None = None) -> tuple[Array, Floats, Array]:
        """Return the thin SVD (U, s, Vh).

        With `tol` it is cut as short as keeps the cut and `report.error` together within that.
        """
        room = 0.0 if tol is None else _as_tolerance(tol) - self.report.error
        (left, r_left), (right, r_right) = np.linalg.qr(self._u), np.linalg.qr(self._v.T)
        u, values, vh = np.linalg.svd(r_left @ r_right.T, full_matrices=False)
        count = int((tail_errors(values) > room).sum()) if room > 0 else len(values)
        return left @ u[:, :count], values[:count], vh[:count] @ right.T

    def _apply(self, operand: Array, transpose: bool) -> Array:
        left, right = (self._v.T, self._u.T) if transpose else (self._u, self._v)
        product: Array = left @ (right @ operand)
        return product

    def _details(self) -> list[str]:
        return [f"rank {self.rank}", *super()._details()]


class _Build:
    """The checked arguments of one call, and its clock."""

    def __init__(
        self, kernel: KernelLike, X: Side, Y: Side, tol: float, rank: int | None, seed: int = 0
    ) -> None:
        self._start = time.perf_counter()
        tol = _as_tolerance(tol)
        self.rank = None if rank is None else as_integer(rank, "rank", 0)
        self.tol = tol if rank is None else 0.0
        self.rng = np.random.default_rng(as_integer(seed, "seed", 0, 2**64 - 1))
        self.matrix = KernelMatrix(kernel, X, Y)
        full = min(self.matrix.shape)
        self.most = full if self.rank is None else min(self.rank, full)

    def require_pointwise(self, method: str) -> None:
        if not self.matrix.is_pointwise:
            raise ValueError(
                f"{method} needs points and a kernel that can be evaluated anywhere; "
                "for Entries or a Quadrature use aca, random_cur, rrqr or svd"
            )

    def zero(self) -> Approximation:
        (m, n), dtype = self.matrix.shape, self.matrix.dtype
        return self.finish((np.empty((m, 0), dtype), np.empty((0, n), dtype)))

    def finish(
        self, factors: Factors, error: float | None = None, grids: tuple[Grid, Grid] | None = None
    ) -> Approximation:
        cost = self.matrix.evaluations, time.perf_counter() - self._start
        u, v = (factor.astype(self.matrix.dtype, copy=False) for factor in factors)
        if error is None:
            error = Sample(self.matrix, self.rng).error(u, v)
        if grids is None:
            return Approximation((u, v), Report(error, *cost))
        sizes = len(grids[0]), len(grids[1])
        return Approximation((u, v), Report(error, *cost, "chebyshev", sizes))


def aca(
    kernel: KernelLike,
    X: Side,
    Y: Side,
    tol: float = 1e-6,
    *,
    rank: int | None = None,
    seed: int = 0,
) -> Approximation:
    """Adaptive cross approximation with partial pivoting, after Bebendorf and Rjasanow.

    It starts from the first row, and stops once the last cross is within `tol` of the sum of all.
    A row with nothing left in it is replaced by a random one. It reads about (m + n) rank entries.
    """
    build = _Build(kernel, X, Y, tol, rank, seed)
    return build.finish(adaptive_cross(build.matrix, build.tol, build.most, build.rng)[0])


def random_cur(
    kernel: KernelLike,
    X: Side,
    Y: Side,
    tol: float = 1e-6,
    *,
    rank: int | None = None,
    seed: int = 0,
) -> Approximation:
    """K(X, Ỹ) K(X̃, Ỹ)⁻¹ K(X̃, Y), for rows X̃ and columns Ỹ drawn uniformly.

    The method has no stopping rule of its own. Without `rank`, the pivots grow by a quarter until
    a sample of entries, other than the report's, is within `tol`, or most pivots add nothing.
    """
    build = _Build(kernel, X, Y, tol, rank, seed)
    return build.finish(random_cross(build.matrix, build.tol, build.rank, build.rng))


def chebyshev(
    kernel: KernelLike,
    X: Side,
    Y: Side,
    tol: float = 1e-6,
    *,
    rank: int | None = None,
    seed: int = 0,
) -> Approximation:
    """Polynomial interpolation on a tensor grid around each cloud: S(X) K(X̄, Ȳ) T(Y)ᵀ.

    Each direction gets the lowest order that meets `tol` where the boxes are nearest. The rank is
    that of the smaller grid, and can exceed m and n. With `rank`, both grids are the finest that
    fit in it. `Entries` and `Quadrature` are refused.

    Raises:
        ToleranceError: no grid of up to 8,192 unknowns is fine enough.
    """
    build = _Build(kernel, X, Y, tol, rank, seed)
    build.require_pointwise("chebyshev")
    matrix = build.matrix
    most = _MOST_INTERPOLATED if build.rank is None else min(build.rank, _MOST_INTERPOLATED)
    if build.most == 0 or most < max(matrix.components):
        return build.zero()
    grids = choose_grids(matrix, build.tol or None, most)
    core = matrix.on(grids[0].nodes(), grids[1].nodes()).block()
    matrix.evaluations += core.size
    s, t = (grid.lagrange(count) for grid, count in zip(grids, matrix.components, strict=True))
    factors = (s, core @ t.T) if len(grids[0]) <= len(grids[1]) else (s @ core, t.T)
    return build.finish(factors, grids=grids)


def hca(
    kernel: KernelLike,
    X: Side,
    Y: Side,
    tol: float = 1e-6,
    *,
    rank: int | None = None,
    seed: int = 0,
) -> Approximation:
    """Hybrid cross approximation, after Börm and Grasedyck's second variant.

    `aca` picks X̂ and Ŷ from the grids of `chebyshev`, without weights, and the result is
    K(X, Ŷ) K(X̂, Ŷ)⁻¹ K(X̂, Y). With `rank`, the grids have up to 16 unknowns per pivot. `Entries`
    and `Quadrature` are refused.

    Raises:
        ToleranceError: no grid of up to 131,072 unknowns is fine enough.
    """
    build = _Build(kernel, X, Y, tol, rank, seed)
    build.require_pointwise("hca")
    if build.most == 0:
        return build.zero()
    matrix = build.matrix
    most = _MOST_CROSSED if build.rank is None else min(16 * build.rank, _MOST_CROSSED)
    grids = choose_grids(matrix, build.tol or None, most)
    x_nodes, y_nodes = grids[0].nodes(), grids[1].nodes()
    core = matrix.on(x_nodes, y_nodes)
    limit = min(*core.shape, most if build.rank is None else build.rank)
    rows, cols = adaptive_cross(core, build.tol, limit, build.rng)[1]
    left, right = (
        matrix.on(side_points(matrix.x), y_nodes),
        matrix.on(x_nodes, side_points(matrix.y)),
    )
    factors = cross_factors(left.block(cols=cols), core.block(rows, cols), right.block(rows=rows))
    matrix.evaluations += left.evaluations + core.evaluations + right.evaluations
    return build.finish(factors, grids=grids)


def rrqr(
    kernel: KernelLike, X: Side, Y: Side, tol: float = 1e-6, *, rank: int | None = None
) -> Approximation:
    """Column-pivoted QR of the whole matrix, stopped at `tol`: m n entries, O(m n rank) flops."""
    build = _Build(kernel, X, Y, tol, rank)
    return build.finish(*truncated_qr(build.matrix.block(), build.tol, build.most))


def svd(
    kernel: KernelLike, X: Side, Y: Side, tol: float = 1e-6, *, rank: int | None = None
) -> Approximation:
    """The truncated SVD of the whole matrix, which no method beats: O(m n min(m, n)) flops."""
    build = _Build(kernel, X, Y, tol, rank)
    return build.finish(*truncated_svd(build.matrix.block(), build.tol, build.most))
