"""Hierarchical matrices over MPI, and PETSc shells for them. It needs mpi4py.

Every function and method here is collective: all ranks call it, from one thread at a time. If it
raises on one rank, it raises on all.
"""

from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from sixlr import _core, _petsc
from sixlr._expression import Expression
from sixlr._hierarchical import as_diagonal, as_settings, as_sides, warn_if_slow
from sixlr._inputs import Array, as_number, as_operand, as_real, linear_buffers, scalar_type
from sixlr._kernel import BlockFunction, Entries, KernelLike, as_kernel, complex_kernel
from sixlr._network import Network
from sixlr._quadrature import Side, has_complex_weights
from sixlr._report import Report, report_from
from sixlr._run import run_options
from sixlr._scikit_learn import white_noise, with_noise
from sixlr._sparse import SparseLike, as_sparse, has_complex_entries
from sixlr._stored import Unsavable

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

__all__ = ["Hierarchical", "Operator", "hierarchical"]


class Operator(Unsavable):
    """An immutable matrix of which each rank holds a part.

    Rows and columns are numbered through the ranks in turn, and a rank's vectors hold only its own.
    Multiples, sums and products of such operators are lazy.
    """

    __array_ufunc__ = None

    def __init__(self, native: _core.Distributed, network: Network) -> None:
        self._operator, self._network = native, network
        self._transpose, self._conjugate = False, False
        self._shape, self._local_shape, self._is_complex, self._nbytes, report = native.describe()
        self._report = report_from(report)

    @property
    def shape(self) -> tuple[int, int]:
        """The whole matrix's."""
        return self._shape[::-1] if self._transpose else self._shape

    @property
    def local_shape(self) -> tuple[int, int]:
        """How many rows and columns this rank gave."""
        return self._local_shape[::-1] if self._transpose else self._local_shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return scalar_type(self._is_complex)

    @property
    def nbytes(self) -> int:
        """The memory that this rank holds."""
        return self._nbytes

    @property
    def report(self) -> Report:
        """For the whole matrix, and the same on every rank."""
        return self._report

    @property
    def T(self) -> "Operator":
        """The transpose, which shares this operator's memory."""
        return self._transposed(conjugate=False)

    @property
    def H(self) -> "Operator":
        """The adjoint, which shares this operator's memory."""
        return self._transposed(conjugate=True)

    def _transposed(self, conjugate: bool) -> "Operator":
        other = object.__new__(Operator)
        vars(other).update(
            vars(self), _transpose=not self._transpose, _conjugate=conjugate != self._conjugate
        )
        return other

    def _apply(self, operand: Array, transpose: bool) -> Array:
        return (self.T if transpose else self).matvec(operand)

    def matvec(self, v: ArrayLike) -> Array:
        """Return this rank's rows of the product with a vector, or with each column of a matrix."""
        rows, cols = self.local_shape
        with self._network.local_work() as flags:
            operand = as_operand(v, "the operand", cols)
            operand = operand.conj() if self._conjugate else operand
            given, out, product = linear_buffers(operand, rows, self._is_complex)
            flags[int(operand.dtype.kind == "c")] = True
        # An empty array is real even where the other ranks' are complex.
        if all(flags) and not self._is_complex:
            with self._network.local_work():
                given, out, product = linear_buffers(operand.astype(complex), rows, False)
        with self._network.collective_work():
            self._operator.apply(given, out, self._transpose)
        return np.conjugate(product, out=product) if self._conjugate else product

    def rmatvec(self, v: ArrayLike) -> Array:
        """Return this rank's rows of the adjoint's product."""
        return self.H.matvec(v)

    matmat = matvec

    def __matmul__(self, v: Any) -> Any:
        return _combine([self, v], []) if isinstance(v, Operator) else self.matvec(v)

    def __mul__(self, factor: complex) -> "Operator":
        number = as_number(factor)
        return NotImplemented if number is None else _combine([self], [number])

    __rmul__ = __mul__

    def __neg__(self) -> "Operator":
        return self * -1.0

    def __add__(self, other: "Operator") -> "Operator":
        return (
            _combine([self, other], [1.0, 1.0]) if isinstance(other, Operator) else NotImplemented
        )

    def __sub__(self, other: "Operator") -> "Operator":
        return (
            _combine([self, other], [1.0, -1.0]) if isinstance(other, Operator) else NotImplemented
        )

    def to_petsc(self) -> Any:
        """Return a PETSc shell matrix with the same layout. It needs petsc4py."""
        with self._network.local_work():
            petsc = _petsc.petsc_for(self)
        return _petsc.shell(petsc, self, self._network.for_petsc())

    def __repr__(self) -> str:
        return (
            f"<sixlr.mpi.{type(self).__name__}: {self.shape[0]} x {self.shape[1]} {self.dtype}; on "
            f"rank {self._network.rank} of {self._network.size}, {self.local_shape[0]} rows and "
            f"{self.nbytes / 1e6:.3g} MB>"
        )


class _Combined(Operator):
    def __init__(
        self, expression: Expression, local_shape: tuple[int, int], network: Network
    ) -> None:
        self._expression, self._local_shape, self._network = expression, local_shape, network
        self._shape, self._is_complex = expression.shape, expression.is_complex
        self._transpose = False

    @property
    def nbytes(self) -> int:
        return self._expression.nbytes

    @property
    def report(self) -> Report:
        return self._expression.report

    def _transposed(self, conjugate: bool) -> Operator:
        flipped = self._expression.flipped(True, conjugate)
        return _Combined(flipped, self.local_shape[::-1], self._network)

    def matvec(self, v: ArrayLike) -> Array:
        with self._network.local_work():
            operand = as_operand(v, "the operand", self.local_shape[1])
        return self._expression.apply(operand, False)

    matmat = matvec


def _combine(operands: list[Operator], weights: list[complex]) -> Operator:
    """Return the weighted sum of one or two operators, or without weights the product of two."""
    a, b, network = operands[0].local_shape, operands[-1].local_shape, operands[0]._network
    with network.local_work():
        if a != b if weights else a[1] != b[0]:
            raise ValueError(
                f"operators whose parts on a rank have shapes {a} and {b} cannot be "
                f"{'added' if weights else 'multiplied'}"
            )
    terms = [part._expression if isinstance(part, _Combined) else part for part in operands]
    return _Combined(Expression.of(terms, weights), (a[0], b[1]), network)


class Hierarchical(Operator):
    """A whole kernel matrix, of which each rank owns a region. See `hierarchical`."""

    def __init__(
        self, native: _core.DistributedHierarchical, network: Network, kernel: object
    ) -> None:
        super().__init__(native.operator(), network)
        self._native, self._kernel = native, kernel

    def with_diagonal(self, d: ArrayLike | None) -> "Hierarchical":
        """Return the same compressed kernel, shared, with this diagonal for the rank's rows."""
        with self._network.local_work():
            diagonal = as_diagonal(d, self.local_shape[0], self._is_complex)
        with self._network.collective_work():
            return Hierarchical(self._native.with_diagonal(diagonal), self._network, self._kernel)

    def diagonal(self) -> Array:
        """Return the diagonal in this rank's rows. Row i must lie with column i, on every rank."""
        with self._network.collective_work():
            return self._native.diagonal()

    def preconditioner(self, tol: float = 1e-3, *, progress: bool = False) -> Operator:
        """Return the sparse inverse factor, across all ranks.

        With `tol` below 1e-3, return block Jacobi: each rank factorizes the block of its region, to
        `tol` or to the matrix's own if that is looser. docs/mpi.md has the exceptions.

        Raises:
            SingularError: the matrix is singular on some neighbouring unknowns.
        """
        with ExitStack() as stack:
            with self._network.local_work():
                tol, run = as_real(tol, "tol"), stack.enter_context(run_options(None, 0, progress))
            with self._network.collective_work():
                return Operator(self._native.preconditioner(tol, run), self._network)

    def to_petsc(self, ksp: Any = None) -> Any:
        """Return a PETSc shell matrix with the same layout. It needs petsc4py.

        Given a KSP, also make the shell its operator, and `preconditioner()` its preconditioner.
        Another type of PC may be set afterward, and then works on the shell.
        """
        with self._network.local_work():
            if not (ksp is None or isinstance(ksp, _petsc.petsc_for(self).KSP)):
                raise TypeError(f"ksp must be a KSP of petsc4py, not {type(ksp).__name__}")
        matrix = super().to_petsc()
        if ksp is not None:
            _petsc.set_operators(ksp, matrix, self.preconditioner())
        return matrix


def hierarchical(
    kernel: KernelLike,
    X: Side,
    Y: Side | None = None,
    tol: float = 1e-6,
    *,
    comm: "Intracomm | None" = None,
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
    """Compress all of K(X, Y), or of K(X, X), of which each rank gives its own rows and columns.

    They may come in any order and any split, and a rank may have none. The promise is that of
    `sixlr.hierarchical`, for the whole matrix.

    Args:
        comm: by default, MPI.COMM_WORLD.
        diagonal: a number, or one for each of this rank's rows.
        correction: this rank's rows of a sparse matrix, with the columns of all ranks.
        near: gets numbers in the whole matrix, as `kernels.Entries` does, on whichever rank comes
            to own their region.

    The other arguments are those of `sixlr.hierarchical`.
    """
    network = Network(comm)
    with ExitStack() as stack:
        with network.local_work() as flags:
            run = stack.enter_context(run_options(threads, seed, progress))
            x, y = as_sides(X, Y)
            kernel = as_kernel(kernel)
            native, tol = kernel._for_weights(x, y), as_real(tol, "tol")
            sparse = as_sparse(correction, "correction")
            noise = white_noise(kernel, x) if Y is None else None
            flags[0] = native.is_complex
            is_summed = not isinstance(kernel, Entries)
            flags[1] = (is_summed and has_complex_weights(x, y)) or has_complex_entries(sparse)
        counts = network.comm.allgather(0 if noise is None else len(noise))
        with network.local_work():
            sparse = with_noise(sparse, noise, sum(counts[: network.rank]), sum(counts))
            # A rank without points cannot find out that a function is complex.
            if flags[0] and not native.is_complex:
                native = complex_kernel(kernel) or native
            native = native.as_complex() if flags[1] else native
            settings = as_settings(native, x, diagonal, near, store, leaf_size, eta, sparse)
        with network.collective_work():
            matrix = Hierarchical(
                _core.distributed_hierarchical(network, native, x, y, tol, settings, run),
                network,
                kernel,
            )
    warn_if_slow(matrix.report)
    return matrix
