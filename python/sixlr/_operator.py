"""What every compressed matrix offers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sixlr import _core
from sixlr._inputs import Array, apply_linear, as_numbers, as_operand, scalar_type


@dataclass(frozen=True)
class Report:
    """What a build achieved and what it cost."""

    error: float
    """The relative Frobenius error, estimated from true entries."""
    evaluations: int
    """The kernel values computed; for a Quadrature, pairs of points."""
    seconds: float
    nodes: str | None = None
    """For a block: the kind of candidates that were used."""
    candidates: tuple[int, int] | None = None
    """For a block: how many, for the rows and for the columns."""
    warning: str | None = None
    """Why a factorization cannot be trusted, or why a whole matrix's products are slow."""

    def __str__(self) -> str:
        text = (
            f"error {self.error:.2g} (estimated), {self.evaluations:,} kernel evaluations, "
            f"{self.seconds:.3g} s"
        )
        if self.candidates is None:
            return text
        return f"{text}, {self.candidates[0]} x {self.candidates[1]} candidates ({self.nodes})"


def report_from(native: _core.Report) -> Report:
    rows, cols = native.candidates
    return Report(
        native.error,
        native.evaluations,
        native.seconds,
        native.nodes or None,
        (rows, cols) if native.nodes else None,
        native.warning or None,
    )


class Operator:
    """An immutable matrix that is never formed. SciPy's iterative solvers take it as it is."""

    __array_ufunc__ = None  # So that NumPy leaves `v @ op` to __rmatmul__.
    ndim = 2

    def __init__(self, shape: tuple[int, int], dtype: np.dtype[Any]) -> None:
        self._shape = shape
        self._dtype = dtype

    def _apply(self, operand: Array, transpose: bool) -> Array:
        raise NotImplementedError

    @property
    def shape(self) -> tuple[int, int]:
        return self._shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._dtype

    @property
    def nbytes(self) -> int:
        """All the memory that the operator holds."""
        raise NotImplementedError

    @property
    def report(self) -> Report:
        """The checked error, and what the build cost."""
        raise NotImplementedError

    def toarray(self) -> Array:
        """Return the dense matrix."""
        raise NotImplementedError

    @property
    def T(self) -> "Operator":
        """The transpose, which shares this operator's memory."""
        return self._flipped(transpose=True, conjugate=False)

    @property
    def H(self) -> "Operator":
        """The adjoint, which shares this operator's memory."""
        return self._flipped(transpose=True, conjugate=self.dtype.kind == "c")

    def _flipped(self, transpose: bool, conjugate: bool) -> "Operator":
        return _Flipped(self, transpose, conjugate) if transpose or conjugate else self

    def matvec(self, v: ArrayLike) -> Array:
        """Return the product with a vector, or with each column of a matrix."""
        return self._apply(as_operand(v, "the operand", self.shape[1]), False)

    def rmatvec(self, v: ArrayLike) -> Array:
        """Return the adjoint's product with a vector, or with each column of a matrix."""
        return self.H.matvec(v)

    matmat = __matmul__ = matvec
    rmatmat = rmatvec

    def __rmatmul__(self, v: ArrayLike) -> Array:
        left, rows = as_numbers(v, "the operand"), self.shape[0]
        if left.ndim not in (1, 2) or left.shape[-1] != rows:
            raise ValueError(
                f"the operand must have shape ({rows},) or (k, {rows}), not {left.shape}"
            )
        return self._apply(left.T, True).T

    def _details(self) -> list[str]:
        return [f"{self.nbytes / 1e6:.3g} MB", f"error {self.report.error:.1e}"]

    def __repr__(self) -> str:
        name = "Operator" if type(self).__name__.startswith("_") else type(self).__name__
        size = f"{self.shape[0]} x {self.shape[1]} {self.dtype}"
        return f"<sixlr.{name}: {', '.join([size, *self._details()])}>"


class _Flipped(Operator):
    def __init__(self, base: Operator, transpose: bool, conjugate: bool) -> None:
        rows, cols = base.shape
        super().__init__((cols, rows) if transpose else (rows, cols), base.dtype)
        self._base, self._transpose, self._conjugate = base, transpose, conjugate

    def _flipped(self, transpose: bool, conjugate: bool) -> Operator:
        return self._base._flipped(transpose != self._transpose, conjugate != self._conjugate)

    def _apply(self, operand: Array, transpose: bool) -> Array:
        if self._conjugate:
            return self._base._apply(operand.conj(), transpose != self._transpose).conj()
        return self._base._apply(operand, transpose != self._transpose)

    @property
    def nbytes(self) -> int:
        return self._base.nbytes

    @property
    def report(self) -> Report:
        return self._base.report

    def toarray(self) -> Array:
        dense = self._base.toarray()
        if self._conjugate:
            np.conjugate(dense, out=dense)
        return dense.T if self._transpose else dense


class NativeOperator(Operator):
    """An operator that the core holds."""

    def __init__(self, native: _core.Operator) -> None:
        super().__init__(native.shape(), scalar_type(native.is_complex))
        self._operator = native

    def _apply(self, operand: Array, transpose: bool) -> Array:
        def apply(vectors: Array, out: Array) -> None:
            self._operator.apply(vectors, out, transpose)

        return apply_linear(apply, operand, self.shape[transpose], self._operator.is_complex)

    @property
    def nbytes(self) -> int:
        return self._operator.nbytes()

    @property
    def report(self) -> Report:
        return report_from(self._operator.report())

    def toarray(self) -> Array:
        out = np.empty(self.shape, self.dtype)
        self._operator.to_dense(out)
        return out
