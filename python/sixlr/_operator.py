"""What every compressed matrix offers, and the operators that its arithmetic makes."""

import cmath
import math
from functools import cached_property, partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.sparse import csr_array, issparse
from scipy.sparse.linalg import LinearOperator

from sixlr import _core
from sixlr._expression import Expression
from sixlr._inputs import Array, as_number, as_numbers, as_operand, scalar_type
from sixlr._report import Report as Report  # Pickles of versions 1 and 2 name it here.
from sixlr._scipy import is_batch_of_rows, stand_in_for_sparse_method
from sixlr._solve import Solvable
from sixlr._sparse import as_sparse, sparse_arrays


def _stays_lazy(operand: object) -> bool:
    return isinstance(operand, LinearOperator) or issparse(operand)


class Operator(Solvable, LinearOperator):  # type: ignore[misc]
    """An immutable matrix that is never formed. It is one of SciPy's `LinearOperator`s.

    Multiples, sums and products are operators too, which share their operands. Those may also be
    sparse, dense or SciPy's. Only a product with a dense array is worked out at once.
    """

    __array_ufunc__ = None  # So that NumPy leaves `v @ op` to __rmatmul__.
    ndim = 2

    def __init__(self, shape: tuple[int, int], dtype: np.dtype[Any]) -> None:
        LinearOperator.__init__(self, dtype, shape)

    def _apply(self, operand: Array, transpose: bool) -> Array:
        raise NotImplementedError

    def _as_preconditioner(self, given: Any) -> "Operator":
        if not isinstance(given, Operator):
            given = getattr(given, "inverse", given)  # A Factorization stands for its solve.
        if not _stays_lazy(given) and np.ndim(given) != 2:
            raise TypeError(
                "preconditioner must be a name such as 'auto' or 'none', an operator or a matrix, "
                f"not {type(given).__name__}"
            )
        inverse = given if isinstance(given, Operator) else _Foreign(given, "preconditioner")
        if inverse.dtype.kind == "c" and self.dtype.kind != "c":
            raise TypeError("preconditioner is complex, but the matrix is real")
        return inverse

    def _set_once(self, name: str, value: object) -> None:
        if hasattr(self, f"_{name}"):
            raise AttributeError(f"an operator's {name} cannot be changed")
        setattr(self, f"_{name}", value)

    @property
    def shape(self) -> tuple[int, int]:
        shape: tuple[int, int] = self._shape
        return shape

    @shape.setter
    def shape(self, shape: tuple[int, int]) -> None:
        self._set_once("shape", shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        dtype: np.dtype[Any] = self._dtype
        return dtype

    @dtype.setter
    def dtype(self, dtype: np.dtype[Any]) -> None:
        self._set_once("dtype", dtype)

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

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if dtype is None and (stand_in := stand_in_for_sparse_method()) is not None:
            return stand_in
        if copy is False:
            raise ValueError("an operator holds no dense matrix, so copy=False is not possible")
        return np.asarray(self.toarray(), dtype)

    def diagonal(self) -> Array:
        """Return the diagonal.

        That takes linear time for a `Hierarchical`, a `LowRank` and their sums. For an inverse, a
        square root or a product, it takes one product for each entry.
        """
        entries = np.empty(min(self.shape), self.dtype)
        for first in range(0, len(entries), 64):
            units = np.eye(self.shape[1], min(64, len(entries) - first), -first)
            entries[first : first + 64] = self._apply(units, False)[first:].diagonal()
        return entries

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

    def matmat(self, v: ArrayLike) -> Array:
        """Return the product with a vector, each column of a matrix, or a stack of matrices."""
        operand = as_numbers(v, "the operand")
        if operand.ndim > 2:
            return self._along_rows(operand.swapaxes(-1, -2)).swapaxes(-1, -2)
        return self._apply(as_operand(operand, "the operand", self.shape[1]), False)

    def matvec(self, v: ArrayLike) -> Array:
        """Return the product with a vector, or with each column of a matrix.

        An array that does not fit that way is a batch of vectors along its last axis, as in SciPy
        1.18.
        """
        operand = as_numbers(v, "the operand")
        is_rows = is_batch_of_rows(operand, self.shape[1], self)
        return self._along_rows(operand) if is_rows else self.matmat(operand)

    def rmatmat(self, v: ArrayLike) -> Array:
        """Return the adjoint's `matmat`."""
        return self.H.matmat(v)

    def rmatvec(self, v: ArrayLike) -> Array:
        """Return the adjoint's `matvec`."""
        operand = as_numbers(v, "the operand")
        is_rows = is_batch_of_rows(operand, self.shape[0], self)
        return self.H._along_rows(operand) if is_rows else self.H.matmat(operand)

    _matvec, _matmat, _rmatvec, _rmatmat = matvec, matmat, rmatvec, rmatmat

    def _along_rows(self, batch: Array) -> Array:
        *counts, length = batch.shape
        product = self.matmat(batch.reshape(math.prod(counts), length).T)
        return product.T.reshape(*counts, self.shape[0])

    def _transpose(self) -> "Operator":
        return self.T

    def _adjoint(self) -> "Operator":
        return self.H

    @overload
    def __matmul__(self, v: "Operator") -> "Operator": ...
    @overload
    def __matmul__(self, v: ArrayLike) -> Array: ...
    def __matmul__(self, v: Any) -> "Operator | Array":
        return _product(self, v) if _stays_lazy(v) else self.matmat(v)

    def dot(self, x: Any) -> Any:
        """Return the multiple by a number, or the product with anything else, as `*` does."""
        factor = as_number(x)
        return self @ x if factor is None else _weighted_sum((factor, self))

    __mul__ = dot

    def __rmul__(self, x: Any) -> Any:
        return self.__rmatmul__(x) if as_number(x) is None else self.dot(x)

    def __truediv__(self, divisor: complex) -> "Operator":
        number = as_number(divisor)
        if number is None:
            raise TypeError(f"an operator can be divided only by a number, not {divisor!r}")
        return _weighted_sum((1 / number, self))

    def __neg__(self) -> "Operator":
        return _weighted_sum((-1.0, self))

    def __add__(self, other: object) -> "Operator":
        return _weighted_sum((1.0, self), (1.0, other))

    __radd__ = __add__

    def __sub__(self, other: object) -> "Operator":
        return _weighted_sum((1.0, self), (-1.0, other))

    def __rsub__(self, other: object) -> "Operator":
        return _weighted_sum((-1.0, self), (1.0, other))

    def __rmatmul__(self, v: Any) -> Any:
        if _stays_lazy(v):
            return _product(v, self)
        left, rows = as_numbers(v, "the operand"), self.shape[0]
        if left.ndim not in (1, 2) or left.shape[-1] != rows:
            raise ValueError(
                f"the operand must have shape ({rows},) or (k, {rows}), not {left.shape}"
            )
        return self._apply(left.T, True).T

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what SciPy keeps in an operator, which differs between its releases."""
        scipys = vars(Operator(self.shape, self.dtype))
        own = {name: value for name, value in vars(self).items() if name not in scipys}
        return {**own, "_shape": self.shape, "_dtype": self.dtype}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state | vars(Operator(state["_shape"], state["_dtype"])))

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
        self._base, self._transposes, self._conjugate = base, transpose, conjugate

    def _flipped(self, transpose: bool, conjugate: bool) -> Operator:
        return self._base._flipped(transpose != self._transposes, conjugate != self._conjugate)

    def _apply(self, operand: Array, transpose: bool) -> Array:
        if self._conjugate:
            return self._base._apply(operand.conj(), transpose != self._transposes).conj()
        return self._base._apply(operand, transpose != self._transposes)

    def _system(self) -> tuple[_core.Operator, bool, bool]:
        return self._base._in_core(), self._transposes, self._conjugate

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
        return dense.T if self._transposes else dense

    def diagonal(self) -> Array:
        entries = self._base.diagonal()
        return entries.conj() if self._conjugate else entries

    def _details(self) -> list[str]:
        return self._base._details()

    def __reduce__(self) -> tuple[Any, ...]:
        return _flip, (self._base, self._transposes, self._conjugate)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Read the pickles of format version 1."""
        _Flipped.__init__(self, state["_base"], state["_transpose"], state["_conjugate"])


def _flip(base: Operator, transpose: bool, conjugate: bool) -> Operator:
    return base._flipped(transpose, conjugate)


class _Foreign(Operator):
    """One of SciPy's operators, or a copy of a sparse or dense matrix."""

    def __init__(self, given: Any, name: str = "the operand") -> None:
        if not isinstance(given, LinearOperator):
            given = given if issparse(given) else as_numbers(given, name)
            if given.ndim != 2:
                hint = "; to add a diagonal, use with_diagonal or scipy.sparse.diags"
                raise ValueError(
                    f"{name} must be a matrix, not of shape {given.shape}"
                    + (hint if name == "the operand" else "")
                )
            given = csr_array(given, copy=True) if issparse(given) else given.copy()
        super().__init__(given.shape, scalar_type(np.dtype(given.dtype).kind == "c"))
        self._matrix = given

    def _apply(self, operand: Array, transpose: bool) -> Array:
        product = (self._matrix.T if transpose else self._matrix) @ operand
        return np.asarray(product, np.result_type(self.dtype, operand.dtype))

    def _system(self) -> tuple[_core.Operator, bool, bool]:
        matrix, is_complex = self._matrix, self.dtype.kind == "c"
        if isinstance(matrix, LinearOperator):
            multiply = partial(_by_columns, matrix, self.dtype)
            return _core.function_operator(*self.shape, multiply, is_complex), False, False
        arrays = sparse_arrays(as_sparse(matrix, "the matrix"), "the matrix", is_complex)
        return _core.sparse_operator(arrays, is_complex), False, False

    @property
    def nbytes(self) -> int:
        matrix = self._matrix
        arrays = (matrix.data, matrix.indices, matrix.indptr) if issparse(matrix) else (matrix,)
        return sum(getattr(array, "nbytes", 0) for array in arrays)

    @property
    def report(self) -> Report:
        return Report(0.0, 0, 0.0)

    def toarray(self) -> Array:
        if isinstance(self._matrix, LinearOperator):
            return self._apply(np.eye(self.shape[1]), False)
        return np.array(
            self._matrix.toarray() if issparse(self._matrix) else self._matrix, self.dtype
        )

    def diagonal(self) -> Array:
        if isinstance(self._matrix, LinearOperator):
            return super().diagonal()
        return np.array(self._matrix.diagonal(), self.dtype)


def _by_columns(matrix: Any, dtype: np.dtype[Any], vectors: Array, transpose: bool) -> Array:
    """SciPy's solvers pass flat vectors, and many a `matvec` takes nothing else."""
    return np.array([(matrix.T if transpose else matrix) @ v for v in vectors.T], dtype).T


class _Combined(Operator):
    def __init__(self, expression: Expression) -> None:
        super().__init__(expression.shape, scalar_type(expression.is_complex))
        self._expression = expression

    def _flipped(self, transpose: bool, conjugate: bool) -> Operator:
        flipped = _Combined(self._expression.flipped(transpose, conjugate))
        flipped._kept = self._kept
        return flipped

    @cached_property
    def _kept(self) -> list[_core.Operator]:
        """The core's copy without any flip, once a solver needs it. It has the preconditioner."""
        return []

    def _system(self) -> tuple[_core.Operator, bool, bool]:
        transposes, conjugates = self._expression.transposes, self._expression.conjugates
        if not self._kept:
            self._kept.append(self._expression.flipped(transposes, conjugates).in_core())
        return self._kept[0], transposes, conjugates

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "_kept"}

    def _apply(self, operand: Array, transpose: bool) -> Array:
        return self._expression.apply(operand, transpose)

    @property
    def nbytes(self) -> int:
        return self._expression.nbytes + sum(map(_core.solver_bytes, self._kept))

    @property
    def report(self) -> Report:
        return self._expression.report

    def toarray(self) -> Array:
        def entries(term: Operator | Expression) -> Array:
            if isinstance(term, Operator):
                return term.toarray()
            transpose = term.shape[0] < term.shape[1]
            product = term.apply(np.eye(min(term.shape)), transpose)
            return product.T if transpose else product

        return self._expression.sum_over_terms(entries)

    def diagonal(self) -> Array:
        def entries(term: Operator | Expression) -> Array:
            if isinstance(term, Operator):
                return term.diagonal()
            return Operator.diagonal(_Combined(term))

        return self._expression.sum_over_terms(entries)

    def _details(self) -> list[str]:
        return [f"{self.nbytes / 1e6:.3g} MB"]


def _as_term(operand: object) -> Operator | Expression:
    if isinstance(operand, _Combined):
        return operand._expression
    if isinstance(operand, _Flipped):
        return Expression.of([operand._base], [1.0]).flipped(
            operand._transposes, operand._conjugate
        )
    return operand if isinstance(operand, Operator) else _Foreign(operand)


def _weighted_sum(*given: tuple[complex, object]) -> Operator:
    """The first operand is an operator. Python's sum starts from 0, which is left out."""
    terms, weights = [], []
    for factor, operand in given:
        if not cmath.isfinite(factor):
            raise ValueError(f"an operator's factor must be finite, not {factor}")
        if (number := as_number(operand)) is None:
            terms.append(_as_term(operand))
            weights.append(factor)
        elif number != 0:
            raise TypeError(
                "a number cannot be added to an operator; to add it to the diagonal, use "
                "with_diagonal or a multiple of scipy.sparse.identity"
            )
    if terms[0].shape != terms[-1].shape:
        raise ValueError(f"shapes {terms[0].shape} and {terms[-1].shape} cannot be added")
    return _Combined(Expression.of(terms, weights))


def _product(left: object, right: object) -> Operator:
    factors = _as_term(left), _as_term(right)
    if factors[0].shape[1] != factors[1].shape[0]:
        raise ValueError(f"shapes {factors[0].shape} and {factors[1].shape} cannot be multiplied")
    return _Combined(Expression.of(factors))
