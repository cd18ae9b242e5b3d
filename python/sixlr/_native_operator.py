"""The operators that the core holds."""

import numpy as np

from sixlr import _core
from sixlr._inputs import Array, apply_linear, scalar_type
from sixlr._operator import Operator
from sixlr._report import Report, report_from


class NativeOperator(Operator):
    def __init__(self, native: _core.Operator) -> None:
        super().__init__(native.shape(), scalar_type(native.is_complex))
        self._operator = native

    def _apply(self, operand: Array, transpose: bool) -> Array:
        def apply(vectors: Array, out: Array) -> None:
            self._operator.apply(vectors, out, transpose)

        return apply_linear(apply, operand, self.shape[transpose], self._operator.is_complex)

    def _system(self) -> tuple[_core.Operator, bool, bool]:
        return self._operator, False, False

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

    def diagonal(self) -> Array:
        return self._operator.diagonal()
