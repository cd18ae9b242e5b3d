"""The solvers' part of an operator."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from sixlr import _core
from sixlr._errors import AccuracyWarning
from sixlr._inputs import (
    Array,
    as_flag,
    as_integer,
    as_numbers,
    as_operand,
    as_real,
    linear_buffers,
)
from sixlr._run import run_options
from sixlr._stored import public_object

if TYPE_CHECKING:
    from sixlr._factorization import Factorization


@dataclass(frozen=True)
class SolveReport:
    """How an iterative solve went."""

    iterations: int
    """The most that any right-hand side took, in all."""
    preconditioned_iterations: int
    """Those of them that had more than a diagonal scaling."""
    residual: float
    """The largest true |b - A x| / |b|."""
    seconds: float
    kernel_residual: float = float("nan")
    """An estimate of that residual against the true entries, which A only approximates."""
    preconditioner: str = ""
    """The last one that was used, by its name; "operator" for your own."""


def report_of(outcome: "_core._Outcome") -> SolveReport:
    """Also warn the caller's caller, if the core has a warning."""
    if warning := outcome[-1]:
        warnings.warn(warning, AccuracyWarning, stacklevel=3)
    return SolveReport(*outcome[:-1])


class Solvable:
    @property
    def shape(self) -> tuple[int, int]:
        raise NotImplementedError

    @property
    def dtype(self) -> np.dtype[Any]:
        raise NotImplementedError

    def _system(self) -> tuple[_core.Operator, bool, bool]:
        """Return the core's matrix, and whether this one is it transposed, and conjugated."""
        raise NotImplementedError

    def _as_preconditioner(self, given: object) -> "Solvable":
        raise NotImplementedError

    def _in_core(self, conjugate: bool = False) -> _core.Operator:
        native, transposes, conjugates = self._system()
        flips = transposes, conjugates != conjugate
        return _core.flipped(native, *flips) if any(flips) else native

    @overload
    def solve(
        self,
        b: ArrayLike,
        tol: float = ...,
        *,
        x0: ArrayLike | None = ...,
        preconditioner: Any = ...,
        maxiter: int | None = ...,
        callback: Callable[[int, float], object] | None = ...,
        progress: bool = ...,
        full_output: Literal[False] = ...,
    ) -> Array: ...
    @overload
    def solve(
        self,
        b: ArrayLike,
        tol: float = ...,
        *,
        x0: ArrayLike | None = ...,
        preconditioner: Any = ...,
        maxiter: int | None = ...,
        callback: Callable[[int, float], object] | None = ...,
        progress: bool = ...,
        full_output: Literal[True],
    ) -> tuple[Array, SolveReport]: ...
    def solve(
        self,
        b: ArrayLike,
        tol: float = 1e-8,
        *,
        x0: ArrayLike | None = None,
        preconditioner: Any = "auto",
        maxiter: int | None = None,
        callback: Callable[[int, float], object] | None = None,
        progress: bool = False,
        full_output: bool = False,
    ) -> Array | tuple[Array, SolveReport]:
        """Return x with |b - A x| <= tol |b|, for a vector or for each column of a matrix.

        It runs conjugate gradients or GMRES, and keeps its preconditioner for later calls.

        Args:
            x0: a first guess, shaped like b. One that is worse than 0 is ignored.
            preconditioner: "none", "diagonal", "sparse", "near" or "factors"; or any operator or
                matrix that approximates the inverse. "auto" starts with the cheapest, and changes
                when another is estimated to finish sooner.
            maxiter: the most iterations for any right-hand side. By default about 1,500.
            callback: callback(iteration, residual) follows each iteration, with the largest
                relative residual that it estimates. Many columns go in groups, each from 1.
            full_output: return x and a `SolveReport`.

        Warns:
            AccuracyWarning: against the true entries, the residual is above 1e-2. Beside that, a
                miss of `tol` below 1e-4 is only reported.

        Raises:
            ConvergenceError: the residual could not be reached.
        """
        operand, tol = as_operand(b, "b", self.shape[0]), as_real(tol, "tol")
        full_output = as_flag(full_output, "full_output")
        maxiter = None if maxiter is None else as_integer(maxiter, "maxiter", 1)
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function or None, not {type(callback).__name__}")
        native, transposes, conjugates = self._system()
        if not isinstance(preconditioner, str):
            preconditioner = self._as_preconditioner(preconditioner)._in_core(conjugates)
        guess, is_complex = None, self.dtype.kind == "c"
        if x0 is not None:
            guess = as_numbers(x0, "x0")
            if guess.shape != operand.shape:
                raise ValueError(f"x0 must have the shape of b, {operand.shape}, not {guess.shape}")
            if not is_complex:  # The solution is then of b's type.
                guess = guess.astype(complex) if operand.dtype.kind == "c" else guess.real
            guess = linear_buffers(guess.conj() if conjugates else guess, 0, is_complex)[0]
        operand = operand.conj() if conjugates else operand
        sides, out, x = linear_buffers(operand, self.shape[1], is_complex)
        settings = transposes, tol, preconditioner, maxiter, callback
        with run_options(None, 0, progress) as run:
            outcome = _core.solve(native, sides, guess, out, settings, run)
        x, report = x.conj() if conjugates else x, report_of(outcome)
        return (x, report) if full_output else x

    def factorize(self, tol: float | None = None, *, progress: bool = False) -> "Factorization":
        """Return a direct solver, for a square `Hierarchical`, sum or block matrix.

        `tol` is the matrix's own by default, or the loosest of its parts', and may not be below it.

        Warns:
            AccuracyWarning: the matrix is too ill-conditioned for solves or the determinant to be
                trusted. With `tol`, as for a preconditioner, this waits until one is asked for.

        Raises:
            SingularError: the matrix is singular to rounding.
        """
        wanted = None if tol is None else as_real(tol, "tol")
        with run_options(None, 0, progress) as run:
            factors: Factorization = public_object(_core.factorize(self._in_core(), wanted, run))
        if tol is None:
            factors._warn_once()
        return factors
