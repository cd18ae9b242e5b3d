"""The direct solver."""

import warnings
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from sixlr import _core
from sixlr._errors import AccuracyWarning
from sixlr._inputs import Array, as_operand
from sixlr._native_operator import NativeOperator
from sixlr._operator import Operator
from sixlr._report import Report
from sixlr._stored import Stored


class _Inverse(NativeOperator):
    def __init__(self, native: _core.Factorization) -> None:
        super().__init__(native.inverse())
        self._factors = native

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (Factorization(self._factors), "inverse")


class SquareRoot(NativeOperator):
    """W, with A ≈ W Wᵀ. It is not triangular. See `Factorization.sqrt`."""

    def __init__(self, factors: _core.Factorization, inverts: bool = False) -> None:
        super().__init__(factors.sqrt()[inverts])
        self._factors, self._inverts = factors, inverts

    @cached_property
    def inverse(self) -> Operator:
        """W⁻¹, which whitens: |W⁻¹ b|² is bᵀ A⁻¹ b."""
        return SquareRoot(self._factors, not self._inverts)

    def __reduce__(self) -> tuple[Any, ...]:
        return _square_root, (Factorization(self._factors), self._inverts)


def _square_root(factors: "Factorization", inverts: bool) -> SquareRoot:
    return SquareRoot(factors._native, inverts)


class Factorization(Stored):
    """The exact factors of a matrix within a tolerance of an operator."""

    _native: _core.Factorization

    def __init__(self, native: _core.Factorization, kernel: object = None) -> None:
        self._native, self._kernel = native, None
        self._inverse = _Inverse(native)
        self._warning = self.report.warning

    def _warn_once(self) -> None:
        """Warn the caller's caller if these factors cannot be trusted."""
        if self._warning:
            warnings.warn(self._warning, AccuracyWarning, stacklevel=3)
            self._warning = None

    def solve(self, b: ArrayLike) -> Array:
        """Return A⁻¹ b, for a vector or for each column of a matrix."""
        self._warn_once()
        return self._inverse.matmat(as_operand(b, "b", self.shape[0]))

    def __matmul__(self, other: object) -> NoReturn:
        raise TypeError(
            "a Factorization does not multiply; use .solve(b), or .inverse as an operator"
        )

    def slogdet(self) -> tuple[float | complex, float]:
        """Return the determinant's sign and the logarithm of its size, as NumPy does."""
        self._warn_once()
        return self._native.slogdet()

    def sqrt(self) -> SquareRoot:
        """Return W with A ≈ W Wᵀ, so that `W @ z` has covariance A for standard normal z.

        It shares this object's memory, and a product with it or its inverse costs half a solve.

        Raises:
            SingularError: the matrix is not real, symmetric and positive definite.
        """
        root = SquareRoot(self._native)
        self._warn_once()
        return root

    @property
    def inverse(self) -> Operator:
        """The solve as an operator, as for a preconditioner. It shares this object's memory."""
        return self._inverse

    @property
    def shape(self) -> tuple[int, int]:
        return self._inverse.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._inverse.dtype

    @property
    def nbytes(self) -> int:
        return self._inverse.nbytes

    @property
    def report(self) -> Report:
        """Its error is the backward error of a solve, measured against that operator."""
        return self._inverse.report

    def __repr__(self) -> str:
        return repr(self._inverse).replace("Operator", "Factorization")
