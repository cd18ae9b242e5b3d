"""The two calls that SciPy makes of an operator exactly as users do, but means otherwise.

Only the caller tells them apart. It is known by its type and its public members, so nothing here
depends on how SciPy names or arranges its own functions.
"""

import sys
from collections.abc import Iterator
from traceback import walk_stack
from types import CodeType
from typing import Any, NoReturn

import numpy as np
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator

from sixlr._inputs import Array


def _running_methods() -> Iterator[tuple[Any, CodeType]]:
    """Yield the object and the code of each method that this thread is in, innermost first."""
    for frame, _ in walk_stack(sys._getframe()):
        if frame.f_code.co_varnames[:1] == ("self",):
            yield frame.f_locals.get("self"), frame.f_code


class _NoEntries:
    __array_ufunc__ = None

    def __mul__(self, other: object) -> NoReturn:
        raise TypeError(
            "a sparse array cannot multiply an operator entry by entry; write S @ A for the "
            "matrix product, or S * A.toarray()"
        )

    __rmul__ = __mul__


def stand_in_for_sparse_method() -> Array | None:
    """Return what `__array__` gives a sparse matrix in place of the dense one, or else None.

    Its products convert their operand before they look at it. They defer to the operator only if
    they get a 0-d array of objects. `dot` refuses that one, but does not use what else it gets.
    """
    for owner, code in _running_methods():
        if issparse(owner) and getattr(owner, "shape", None):  # Its constructor needs the entries.
            return np.full(1 if code is type(owner).dot.__code__ else (), _NoEntries())
    return None


def is_batch_of_rows(operand: Array, length: int, operator: LinearOperator) -> bool:
    """Whether `matvec` is given vectors of this length along the last axis, and not columns.

    A square array fits both ways. It is rows if it comes from one of SciPy's sums, products or
    powers of the operator, which pass on the batches of SciPy 1.18.
    """
    if operand.ndim < 2 or operand.shape[-1] != length:
        return False
    if operand.shape != (length, length):
        return True
    caller = next((owner for owner, _ in _running_methods() if owner is not operator), None)
    is_scipys = type(caller).__module__ == LinearOperator.__module__
    return (
        length > 1 and is_scipys and any(part is operator for part in getattr(caller, "args", ()))
    )
