"""The whole matrix, in linear time and memory."""

import warnings
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sixlr import _core
from sixlr._inputs import (
    Array,
    as_integer,
    as_numbers,
    as_operand,
    as_real,
    linear_buffers,
    scalar_type,
)
from sixlr._kernel import BlockFunction, Entries, KernelLike, as_kernel, checked_function
from sixlr._native_operator import NativeOperator
from sixlr._quadrature import NativeSide, Side, as_side, side_size, warn_if_transposed
from sixlr._report import Report
from sixlr._run import run_options
from sixlr._scikit_learn import white_noise, with_noise
from sixlr._solve import SolveReport as SolveReport  # Pickles of version 1 name it here.
from sixlr._solve import report_of
from sixlr._sparse import SparseLike, as_sparse, has_complex_entries, sparse_arrays
from sixlr._stored import Stored


def as_diagonal(diagonal: ArrayLike | None, size: int, is_complex: bool) -> Array:
    """Return no numbers, one for all rows, or one per row."""
    if diagonal is None:
        return np.empty(0, scalar_type(is_complex))
    values = as_numbers(diagonal, "diagonal")
    if values.shape not in ((), (size,)):
        raise ValueError(f"diagonal must be a number or have shape ({size},), not {values.shape}")
    if values.dtype.kind == "c" and not is_complex:
        raise TypeError(
            "diagonal is complex but the kernel is real; use a complex kernel, such as "
            "Helmholtz3D(0) for Laplace3D(), or kernels.Function(kernel, complex)"
        )
    return values.reshape(-1).astype(scalar_type(is_complex))


def as_sides(X: Side, Y: Side | None) -> tuple[NativeSide, NativeSide]:
    if isinstance(Y, float):
        raise TypeError(f"Y must be points or None; for a tolerance, write tol={Y}")
    x = as_side(X, "X")
    return x, x if Y is None else as_side(Y, "Y")


def as_store(store: bool | Literal["auto"]) -> bool | None:
    if not isinstance(store, (bool, np.bool_)) and not (isinstance(store, str) and store == "auto"):
        raise ValueError(f"store must be True, False or 'auto', not {store!r}")
    return None if store == "auto" else bool(store)


def as_settings(
    kernel: _core.Kernel,
    x: NativeSide,
    diagonal: ArrayLike | None,
    near: BlockFunction | Entries | None,
    store: bool | Literal["auto"],
    leaf_size: int | None,
    eta: float | None,
    correction: Any,
) -> "_core._Settings":
    """Return the core's diagonal, near field, its symmetry, store, leaf_size, eta, correction."""
    if near is not None and not callable(near):
        raise TypeError(f"near must be a function near(rows, cols), not {type(near).__name__}")
    host = near if near is None or isinstance(near, Entries) else Entries(near)
    return (
        as_diagonal(diagonal, side_size(x, kernel.components[0]), kernel.is_complex),
        host and checked_function(host.f, kernel.is_complex, "near"),
        host is not None and host.symmetric,
        as_store(store),
        None if leaf_size is None else as_integer(leaf_size, "leaf_size", 1),
        None if eta is None else as_real(eta, "eta"),
        sparse_arrays(correction, "correction", kernel.is_complex),
    )


class BlockInfo(NamedTuple):
    """One block of a whole matrix. Positions are in the order of its cluster tree."""

    first_row: int
    rows: int
    first_col: int
    cols: int
    rank: int
    """-1 if the block is not compressed."""


def warn_if_slow(report: Report) -> None:
    """Warn the builder's caller of a matrix that hardly compresses."""
    if report.warning:
        warnings.warn(report.warning, RuntimeWarning, stacklevel=3)


class Hierarchical(NativeOperator, Stored):
    """A whole kernel matrix with nested skeletons as its bases. See `hierarchical`."""

    _native: _core.Hierarchical

    def __init__(self, native: _core.Hierarchical, kernel: object) -> None:
        super().__init__(native.operator())
        self._native, self._kernel = native, kernel

    def _details(self) -> list[str]:
        return [*self.report.steps[-1:], *super()._details()]

    def with_diagonal(self, d: ArrayLike | None) -> "Hierarchical":
        """Return the same compressed kernel and correction, shared, with `d` as the diagonal."""
        return Hierarchical(
            self._native.with_diagonal(as_diagonal(d, self.shape[0], self._operator.is_complex)),
            self._kernel,
        )

    def lstsq(
        self, b: ArrayLike, damp: float = 0.0, tol: float = 1e-8, *, progress: bool = False
    ) -> Array:
        """Return the x that minimises |A x - b|² + damp² |x|², for a matrix of any shape.

        b is a vector, or has a column for each problem. `damp` counts as no less than the error of
        the compression, so with 0 the result is the least-norm solution, to that error. `tol` is
        the relative residual of the augmented system. Later calls with this `damp` reuse its work.

        Warns:
            AccuracyWarning: with the true entries, the fit would change by over 1e-2 of b.

        Raises:
            ConvergenceError: the residual could not be reached.
        """
        operand = as_operand(b, "b", self.shape[0])
        damp, tol = as_real(damp, "damp"), as_real(tol, "tol")
        sides, out, x = linear_buffers(operand, self.shape[1], self.dtype.kind == "c")
        with run_options(None, 0, progress) as run:
            outcome = self._native.lstsq(sides, out, damp, tol, run)
        report_of(outcome)
        return x

    def blocks(self) -> list[BlockInfo]:
        """Return the blocks, but for those of rank 0."""
        return [BlockInfo(*block) for block in self._native.blocks().tolist()]


def hierarchical(
    kernel: KernelLike,
    X: Side,
    Y: Side | None = None,
    tol: float = 1e-6,
    *,
    diagonal: ArrayLike | None = None,
    correction: SparseLike | None = None,
    near: BlockFunction | Entries | None = None,
    store: bool | Literal["auto"] = "auto",
    leaf_size: int | None = None,
    eta: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Hierarchical:
    """Compress all of K(X, Y), or of K(X, X), in O(n) time and memory.

    The Frobenius error, checked against exact rows, is at most `tol` times the norm of the far
    field, and so of the matrix. A square matrix meets `tol` when equilibrated too. Blocks that do
    not compress are held exactly.

    Without Y, a kernel of scikit-learn's gives its `kernel(X)`, which includes any `WhiteKernel`.

    Args:
        diagonal: a number or a vector, added to the diagonal.
        correction: a sparse matrix that is added, wherever its entries lie: your singular
            integrals, less what the quadrature gives for them. Both solvers see it.
        near: near(rows, cols) returns the blocks that are not compressed: your singular integrals.
            Elements that touch are always in such a block. Pass
            `kernels.Entries(near, symmetric=True)` to declare that they are symmetric.
        store: whether kernel entries are held, or evaluated during each product. By default only
            costly ones are held.
        leaf_size: the most unknowns in a leaf of the cluster tree, from 1 to 4096. By default it
            is chosen from the rank that `tol` suggests.
        eta: the admissibility parameter. A cluster takes part in a block by its skeleton if its
            diameter is at most eta times its distance to the other. By default about 1.8.
            With either of these two, the cells of a level never share one skeleton.

    The other arguments are those of `low_rank`.

    Warns:
        RuntimeWarning: a large matrix hardly compresses, so that its products cost O(n²); or
            the entries are too noisy for `tol`, and are all held.

    Raises:
        ToleranceError: the far field does not compress to `tol`, and is too large to hold.
        MemoryError: the result would not fit; the message gives its size.
    """
    x, y = as_sides(X, Y)
    warn_if_transposed(x, y)
    with run_options(threads, seed, progress) as run:
        kernel = as_kernel(kernel)
        native, tol = kernel._for_weights(x, y), as_real(tol, "tol")
        sparse = as_sparse(correction, "correction")
        sparse = with_noise(sparse, white_noise(kernel, x) if Y is None else None)
        native = native.as_complex() if has_complex_entries(sparse) else native
        settings = as_settings(native, x, diagonal, near, store, leaf_size, eta, sparse)
        matrix = Hierarchical(_core.hierarchical(native, x, y, tol, settings, run), kernel)
    warn_if_slow(matrix.report)
    return matrix
