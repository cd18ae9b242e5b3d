"""One block: its skeleton, and its factors."""

import warnings
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sixlr import _core
from sixlr._domains import Box, Nodes, as_domain
from sixlr._errors import AccuracyWarning
from sixlr._inputs import (
    Array,
    Floats,
    apply_linear,
    as_choice,
    as_flag,
    as_integer,
    as_operand,
    as_real,
    scalar_type,
)
from sixlr._kernel import KernelLike, as_kernel
from sixlr._native_operator import NativeOperator
from sixlr._quadrature import Side, as_side, side_size, warn_if_transposed
from sixlr._report import Report, report_from
from sixlr._run import run_options
from sixlr._stored import Stored


class LowRank(NativeOperator, Stored):
    """K(X, Ŷ) K(X̂, Ŷ)⁻¹ K(X̂, Y), with the inverse applied by LU solves. See `low_rank`."""

    _native: _core.LowRank

    def __init__(self, native: _core.LowRank, kernel: object) -> None:
        super().__init__(native.operator())
        self._native, self._kernel = native, kernel

    @property
    def rank(self) -> int:
        """The number of points in X̂, and in Ŷ."""
        return self._native.rank()

    @property
    def skeleton(self) -> "Skeleton":
        """X̂ and Ŷ, which can serve other points near these."""
        return Skeleton(self._native.skeleton(), self._kernel)

    def factors(self) -> tuple[Array, Array]:
        """Return U and V, of shapes (m, rank) and (rank, n), whose product is this matrix."""
        u = np.empty((self.shape[0], self.rank), self.dtype, order="F")
        v = np.empty((self.rank, self.shape[1]), self.dtype)
        self._native.factors(u, v)
        return u, v

    def svd(self, tol: float | None = None) -> tuple[Array, Floats, Array]:
        """Return the thin SVD (U, s, Vh).

        With `tol` it is cut as short as keeps the whole error against the kernel within that,
        this block's own error included. If that alone is above `tol`, it gives `AccuracyWarning`.
        """
        u, s, vh, warning = self._native.svd(None if tol is None else as_real(tol, "tol"))
        if warning:
            warnings.warn(warning, AccuracyWarning, stacklevel=2)
        return u, s, vh

    def _details(self) -> list[str]:
        return [f"rank {self.rank}", *super()._details()]


class Skeleton(Stored):
    """The points X̂ and Ŷ that interpolate a kernel over two domains. See `skeletonize`.

    Points outside the domains raise ValueError.
    """

    _native: _core.Skeleton

    def __init__(self, native: _core.Skeleton, kernel: object) -> None:
        self._native, self._kernel = native, kernel

    @property
    def rank(self) -> int:
        """The number of points in X̂, and in Ŷ."""
        return self._native.rank()

    @property
    def x(self) -> Floats:
        """X̂, one point per row."""
        return self._native.points(False)

    @property
    def y(self) -> Floats:
        """Ŷ, one point per row."""
        return self._native.points(True)

    @property
    def candidates(self) -> tuple[Floats, Floats]:
        """X̄ and Ȳ, the nodes from which the skeleton was picked."""
        return self._native.candidates(False), self._native.candidates(True)

    @property
    def report(self) -> Report:
        """The checked error, and what the build cost."""
        return report_from(self._native.report())

    def low_rank(self, X: Side, Y: Side, *, store: bool = True) -> LowRank:
        """Return the block for any points in the domains, checked like any other.

        If this skeleton misses its tolerance on them, the block gets one of its own.
        """
        return LowRank(
            self._native.low_rank(as_side(X, "X"), as_side(Y, "Y"), as_flag(store, "store")),
            self._kernel,
        )

    def _basis(self, columns: bool, points: Side, name: str) -> Array:
        side = as_side(points, name)
        shape = (side_size(side, self._native.components()[columns]), self.rank)
        out = np.empty(shape, scalar_type(self._native.is_complex))
        self._native.basis(columns, side, out)
        return out

    def row_basis(self, x: Side) -> Array:
        """Return Ŝ(x) = K(x, Ŷ) K(X̂, Ŷ)⁻¹, one row per point."""
        return self._basis(False, x, "x")

    def column_basis(self, y: Side) -> Array:
        """Return T̂(y) = (K(X̂, Ŷ)⁻¹ K(X̂, y))ᵀ, one row per point."""
        return self._basis(True, y, "y")

    def solve(self, B: ArrayLike) -> Array:
        """Return K(X̂, Ŷ)⁻¹ B, for a vector or a matrix."""
        operand = as_operand(B, "B", self.rank)
        return apply_linear(self._native.solve, operand, self.rank, self._native.is_complex)

    def __repr__(self) -> str:
        size = f"rank {self.rank} in {self.x.shape[1]}D"
        return f"<sixlr.Skeleton: {size}, error {self.report.error:.1e}>"


def _as_rank(rank: int | None, name: str = "rank") -> int | None:
    return None if rank is None else as_integer(rank, name, 0)


def low_rank(
    kernel: KernelLike,
    X: Side,
    Y: Side,
    tol: float = 1e-6,
    *,
    rank: int | None = None,
    max_rank: int | None = None,
    atol: float = 0,
    nodes: Literal["auto", "chebyshev", "points"] = "auto",
    store: bool = True,
    threads: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> LowRank:
    """Compress the block K(X, Y) to a relative Frobenius error of at most `tol`.

    The result is checked against true entries, and needs O((m + n) rank) of them.

    Args:
        kernel: one of `sixlr.kernels`, or a function f(X, Y) that returns a whole block.
        X, Y: (n, d) points, or a `Quadrature`. A flat array is n points in one dimension.
        tol: at least 1e-14 and less than 1.
        rank: a fixed rank in place of `tol`. The error is then reported, not enforced.
        max_rank: a block that needs more raises `ToleranceError`, at about the cost of this rank.
        atol: a Frobenius error that suffices too, whatever the block's norm.
        nodes: where the skeleton's candidates come from: Chebyshev grids, or the points.
        store: if False, only the skeleton and the points are kept; products evaluate the kernel.
        threads: for the build and for later products. By default, OpenMP's setting.
        seed: seeds all sampling. The same call gives the same bits.
        progress: whether to show a progress bar.

    Raises:
        ToleranceError: the tolerance is out of reach, as for a large block that is not low rank.
    """
    x, y = as_side(X, "X"), as_side(Y, "Y")
    warn_if_transposed(x, y)
    settings = (
        as_real(tol, "tol"),
        _as_rank(rank),
        as_choice(nodes, "nodes", ("auto", "chebyshev", "points")),
        as_flag(store, "store"),
        _as_rank(max_rank, "max_rank"),
        as_real(atol, "atol"),
    )
    with run_options(threads, seed, progress) as run:
        kernel = as_kernel(kernel)
        return LowRank(_core.low_rank(kernel._for_weights(x, y), x, y, *settings, run), kernel)


Orders = int | Sequence[int] | tuple[Sequence[int], Sequence[int]]


def _as_orders(orders: Orders | None, domains: tuple[object, object]) -> list[list[int]]:
    """Return a list per side, which is empty where the orders are not fixed."""
    if orders is None:
        return [[], []]
    dims = [len(domain.lo) if isinstance(domain, Box) else 0 for domain in domains]
    if not any(dims):
        raise ValueError("orders apply to a Box, and Nodes are their own candidates")
    try:
        table = np.broadcast_to(np.array(orders, dtype=object), (2, max(dims)))
    except ValueError:
        raise ValueError(
            f"orders must be a number, {max(dims)} numbers, or two such lists, not {orders!r}"
        ) from None
    return [[as_integer(n, "orders", 1) for n in table[side, : dims[side]]] for side in (0, 1)]


def skeletonize(
    kernel: KernelLike,
    x_domain: Box | Nodes,
    y_domain: Box | Nodes,
    tol: float = 1e-6,
    *,
    rank: int | None = None,
    orders: Orders | None = None,
    delta: float | None = None,
    rule: Literal["chebyshev", "legendre"] = "chebyshev",
    probe: Literal["nearest", "midpoint"] = "nearest",
    refine: bool = True,
    threads: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Skeleton:
    """Pick a skeleton for two domains, with no mesh. It then serves any points in them.

    Args:
        orders: nodes per direction of a Box, kept as given: one number, one per direction, or a
            pair of such lists for x and y.
        delta: the interpolation error that chooses the orders, kept as given. By default
            tol ** 0.75 is the first guess.
        rule: Chebyshev nodes of the first kind, or Gauss-Legendre nodes.
        probe: whether the orders are chosen at the boxes' nearest points or at their midpoints.
        refine: if False, the paper's Algorithm 1 runs once as written, and the error is reported,
            not enforced.

    The other arguments are those of `low_rank`.
    """
    (x, in_x), (y, in_y) = as_domain(x_domain, "x_domain"), as_domain(y_domain, "y_domain")
    settings = (
        as_real(tol, "tol"),
        _as_rank(rank),
        _as_orders(orders, (x_domain, y_domain)),
        None if delta is None else as_real(delta, "delta"),
        as_choice(rule, "rule", ("chebyshev", "legendre")),
        as_choice(probe, "probe", ("nearest", "midpoint")),
        as_flag(refine, "refine"),
    )
    with run_options(threads, seed, progress) as run:
        kernel = as_kernel(kernel)
        return Skeleton(
            _core.skeletonize(kernel._for_weights(in_x, in_y), x, y, *settings, run), kernel
        )
