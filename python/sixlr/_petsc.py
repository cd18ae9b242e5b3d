"""Distributed operators as PETSc shells."""

import atexit
import ctypes
import functools
import weakref
from typing import Any, Protocol

import numpy as np

from sixlr._inputs import Array


class Distributed(Protocol):
    """What a shell needs of an operator."""

    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def local_shape(self) -> tuple[int, int]: ...
    @property
    def dtype(self) -> np.dtype[Any]: ...
    @property
    def T(self) -> "Distributed": ...
    @property
    def H(self) -> "Distributed": ...
    def matvec(self, v: Array) -> Array: ...


class _Shell:
    """The context of a matrix of type "python": factor * operator + shift * I.

    petsc4py gives the methods their names.
    """

    def __init__(self, operator: Distributed, factor: Any = 1, shift: Any = 0) -> None:
        self._operator, self._factor, self._shift = operator, factor, shift

    def _multiply(self, operator: Distributed, factor: Any, shift: Any, x: Any, y: Any) -> None:
        product = factor * operator.matvec(x.array_r)
        y.array[:] = product + shift * x.array_r if shift else product

    def mult(self, _: Any, x: Any, y: Any) -> None:
        self._multiply(self._operator, self._factor, self._shift, x, y)

    def multTranspose(self, _: Any, x: Any, y: Any) -> None:
        self._multiply(self._operator.T, self._factor, self._shift, x, y)

    def multHermitian(self, _: Any, x: Any, y: Any) -> None:
        self._multiply(self._operator.H, np.conj(self._factor), np.conj(self._shift), x, y)

    def scale(self, _: Any, factor: Any) -> None:
        self._factor, self._shift = factor * self._factor, factor * self._shift

    def shift(self, matrix: Any, shift: Any) -> None:
        rows, cols = self._operator.local_shape
        if matrix.comm.tompi4py().allreduce(rows != cols):
            raise ValueError("a shift needs as many rows as columns on each rank")
        self._shift += shift

    def getDiagonal(self, _: Any, out: Any) -> None:
        diagonal = getattr(self._operator, "diagonal", None)
        if diagonal is None:
            raise TypeError("only the shell of a Hierarchical itself has a diagonal")
        out.array[:] = self._factor * diagonal() + self._shift

    def duplicate(self, matrix: Any, _: Any) -> Any:
        copy = _Shell(self._operator, self._factor, self._shift)
        return _matrix_with(type(matrix), copy, matrix.comm)


class _Preconditioner:
    """The context of a PC of type "python"."""

    def __init__(self, inverse: Distributed) -> None:
        self._inverse = inverse

    def apply(self, _: Any, x: Any, y: Any) -> None:
        y.array[:] = self._inverse.matvec(x.array_r)

    def applyTranspose(self, _: Any, x: Any, y: Any) -> None:
        y.array[:] = self._inverse.T.matvec(x.array_r)


_handles: "weakref.WeakKeyDictionary[_Shell | _Preconditioner, int]" = weakref.WeakKeyDictionary()


@functools.cache
def _keep_shells_at_exit(library: str) -> None:
    """PETSc ends after Python, and only then destroys the objects of several ranks that were
    dropped. A shell would call the dead interpreter, so those that are left get one more reference.
    """

    def keep() -> None:
        for handle in list(_handles.values()):
            ctypes.CDLL(library).PetscObjectReference(ctypes.c_void_p(handle))

    atexit.register(keep)


def _matrix_with(kind: Any, context: _Shell, comm: Any) -> Any:
    operator = context._operator
    matrix = kind().createPython(
        tuple(zip(operator.local_shape, operator.shape, strict=True)), context, comm=comm
    )
    _handles[context] = matrix.handle
    matrix.setUp()
    return matrix


def petsc_for(operator: Distributed) -> Any:
    """Return the PETSc module, if it can hold the operator."""
    try:
        from petsc4py import PETSc
    except ImportError as error:
        raise ImportError("to_petsc needs petsc4py") from error
    if operator.dtype.kind == "c" and np.dtype(PETSc.ScalarType).kind != "c":
        raise TypeError("the matrix is complex, but this PETSc was built for real numbers")
    if max(operator.shape) > np.iinfo(PETSc.IntType).max:
        raise ValueError("the matrix is too large for this PETSc; it needs 64-bit indices")
    return PETSc


def shell(petsc: Any, operator: Distributed, comm: Any) -> Any:
    """Collective. Dropped objects wait for such a moment, so earlier shells are freed here."""
    _keep_shells_at_exit(petsc.__file__)
    matrix = _matrix_with(petsc.Mat, _Shell(operator), comm)
    if hasattr(petsc, "garbage_cleanup"):  # From 3.18 on.
        petsc.garbage_cleanup(matrix.comm)
    return matrix


def set_operators(ksp: Any, matrix: Any, inverse: Distributed) -> None:
    """Collective. PETSc builds any other PC from the second matrix, so that is the matrix too."""
    ksp.setOperators(matrix, matrix)
    preconditioner, context = ksp.getPC(), _Preconditioner(inverse)
    preconditioner.setType("python")
    preconditioner.setPythonContext(context)
    _handles[context] = preconditioner.handle
