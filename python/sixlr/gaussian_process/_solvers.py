"""The covariance of the data without its part of low rank, which is called A here."""

import warnings
from typing import Any, NoReturn

import numpy as np
import scipy.linalg
import scipy.sparse

from sixlr import _core
from sixlr._errors import AccuracyWarning, SingularError
from sixlr._evaluate import evaluate
from sixlr._factorization import Factorization, SquareRoot
from sixlr._hierarchical import Hierarchical, hierarchical
from sixlr._inputs import Floats
from sixlr._kernel import as_kernel
from sixlr._quadrature import Quadrature
from sixlr._run import run_options
from sixlr._scattered import MOST_DENSE, TIGHTEST

_WHITENED_ERROR = 0.15
"""Of the factors, in the Frobenius norm. The log-likelihood is off by a quarter of its square."""
_TIGHTER = 100
"""The matrix is so much more accurate than its factors, and so can check them."""
_COLUMNS = 192


def _factors_in_double(
    matrix: Hierarchical, tol: float | None, rounds_steps: bool
) -> Factorization:
    """Their determinant is that of their replay. Selected inversion needs unrounded steps too."""
    with run_options(None, 0, False) as run:
        return Factorization(_core.factorize_in_double(matrix._in_core(), tol, rounds_steps, run))


class Dense:
    """By Cholesky. `field` gives blocks of A without its diagonal."""

    def __init__(self, field: Any, x: Any, matrix: Floats) -> None:
        self.field, self.x = field, x
        self.root = scipy.linalg.cholesky(matrix, lower=True, check_finite=False)

    def log_determinant(self) -> float:
        return float(2 * np.log(self.root.diagonal()).sum())

    def solve(self, b: Floats) -> Floats:
        return np.asarray(scipy.linalg.cho_solve((self.root, True), b, check_finite=False))

    def whiten(self, b: Floats) -> Floats:
        return np.asarray(
            scipy.linalg.solve_triangular(self.root, b, lower=True, check_finite=False)
        )

    def inverse_diagonal(self) -> Floats:
        return np.asarray(np.sum(self.whiten(np.eye(len(self.root))) ** 2, axis=0))

    def explained(self, targets: Any, prior: Floats) -> Floats:
        return explained_by_solves(self, targets)


class Iterative:
    """For a matrix whose factors would not fit in memory. It can only solve."""

    def __init__(self, field: Any, x: Floats, matrix: Hierarchical) -> None:
        self.field, self.x, self.matrix = field, x, matrix

    def solve(self, b: Floats) -> Floats:
        return self.matrix.solve(b, 1e-7)

    def _refuse(self, *arguments: object) -> NoReturn:
        raise MemoryError(
            "the covariance's factors would not fit in memory, so only means can be predicted. "
            "For likelihoods, deviations and samples, take fewer points; then pass the kernel_ "
            "that they give, with optimizer=None, to predict from all"
        )

    log_determinant = whiten = inverse_diagonal = explained = _refuse
    root = property(_refuse)


class Factored:
    """By recursive skeletonization, at `tol`. Raises SingularError unless that is definite."""

    def __init__(
        self, field: Any, x: Floats, diagonal: Floats, matrix: Hierarchical, tol: float
    ) -> None:
        self.field, self.x, self.diagonal, self.matrix, self.tol = field, x, diagonal, matrix, tol
        self.factors = _factors_in_double(matrix, tol, rounds_steps=True)
        self.root = SquareRoot(self.factors._native)
        # For white z, the mean square of this is that of the whitened error's Frobenius norm.
        z, whiten = np.random.default_rng(0).normal(size=(len(x), 2)), self.root.inverse
        self.error = float(np.linalg.norm(whiten @ (matrix @ (whiten.T @ z)) - z) / np.sqrt(2))

    def log_determinant(self) -> float:
        return self.factors._native.slogdet()[1]

    def solve(self, b: Floats) -> Floats:
        """Each refinement gains at least the factor `error`, and usually far more."""
        x: Floats = self.factors.inverse @ b
        for _ in range(4 if self.error < 1 else 0):
            change = self.factors.inverse @ (b - self.matrix @ x)
            x = x + change
            if np.all(np.linalg.norm(change, axis=0) <= 1e-4 * np.linalg.norm(x, axis=0)):
                break
        return x

    def whiten(self, b: Floats) -> Floats:
        return np.asarray(self.root.inverse @ b)

    def inverse_diagonal(self) -> Floats:
        return self.factors.inverse.diagonal()

    def replayed(self, field: Any, diagonal: Floats) -> float:
        """Return another matrix's log-determinant, which is smooth in its parameters."""
        kernel = as_kernel(field)
        native, matrix = kernel._native(self.x, self.x), self.matrix._in_core()
        with run_options(None, 0, False) as run:
            factors = _core.refactorize(self.factors._native, matrix, native, diagonal, run)
        return factors.slogdet()[1]

    def explained(self, targets: Floats, prior: Floats) -> Floats:
        """Return the diagonal of Bᵀ A⁻¹ B, to 1% of what it leaves of the prior variances.

        Targets join the data as points with a huge noise s. Their block of the inverse is then
        (Σ + s I)⁻¹, for their posterior covariance Σ, and selected inversion gives its diagonal.
        """
        if len(targets) <= 10 * _COLUMNS:
            return explained_by_solves(self, targets)
        result, rng = np.empty(len(targets)), np.random.default_rng(0)
        for some in np.array_split(
            rng.permutation(len(targets)), len(targets) // (2 * len(self.x)) + 1
        ):
            result[some] = self._explain_by_inversion(targets[some], prior[some])
        return result

    def _explain_by_inversion(self, targets: Floats, prior: Floats) -> Floats:
        parts = np.array_split(targets, len(targets) // 64)
        own = np.concatenate([self.field(part, part).diagonal() for part in parts])
        if not own.any():
            return own
        exact = explained_by_solves(self, targets[:32])
        trace = len(targets) * max(np.mean(own[:32] - exact), 1e-9 * own.max())
        points = np.vstack([self.x, targets])
        # Too little noise shows Σ's correlations, and too much the compression's error.
        for noise, tol in (10 * trace, self.tol), (300 * trace, max(self.tol / 100, TIGHTEST)):
            # Their rows are scaled to the data's size, or the factors would have two norms to meet.
            weights = np.r_[np.ones(len(self.x)), np.full(len(own), np.sqrt(own.max() / noise))]
            side = Quadrature.from_matrix(points, scipy.sparse.diags(weights))
            diagonal = np.r_[self.diagonal, np.full(len(own), own.max())]
            matrix = hierarchical(self.field, side, side, tol, diagonal=diagonal)
            factors = _factors_in_double(matrix, None, rounds_steps=False)
            found = own - noise * (1 / (own.max() * factors.inverse.diagonal()[len(self.x) :]) - 1)
            del matrix, factors
            order = np.argsort(prior - found)
            extremes = np.r_[order[:16], order[-16:]]
            tried, known = (
                np.r_[:32, extremes],
                np.r_[exact, explained_by_solves(self, targets[extremes])],
            )
            if np.all(
                abs(found[tried] - known) <= 0.005 * (prior[tried] - known) + 1e-13 * own.max()
            ):
                return np.asarray(found)
        return explained_by_solves(self, targets)


Solver = Dense | Factored | Iterative


def explained_by_solves(solver: Dense | Factored, targets: Any) -> Floats:
    parts = (targets[first : first + _COLUMNS] for first in range(0, len(targets), _COLUMNS))
    sums = [np.sum(solver.whiten(solver.field(solver.x, part)) ** 2, axis=0) for part in parts]
    return np.concatenate([np.empty(0), *sums])


def first_tolerance(field: Any, x: Floats, diagonal: Floats) -> float:
    """The factors' error is a share of tol times the matrix's norm. The noise bounds A⁻¹.

    The gradient needs more where the noise is faint: a few skeletons then fit the covariance far
    better than they fit its derivatives.
    """
    some = x[np.random.default_rng(0).integers(len(x), size=256)]
    norm = len(x) * np.linalg.norm(field(some[:128], some[128:])) / 128 + np.linalg.norm(diagonal)
    ratio = diagonal.min() / max(norm, 1e-300)
    return float(np.clip(ratio * min(np.sqrt(ratio / 1e-6), 1), 1e-10, 1e-5))


def checked_solver(field: Any, x: Floats, diagonal: Floats) -> Solver:
    """Return the cheapest whose log-likelihoods are within 0.01. Raises LinAlgError."""
    tol, solver = first_tolerance(field, x, diagonal), None
    while True:
        with warnings.catch_warnings():  # The regressor says what will not compress.
            warnings.simplefilter("ignore", RuntimeWarning)
            matrix = hierarchical(field, x, x, max(tol / _TIGHTER, TIGHTEST), diagonal=diagonal)
        try:
            solver = None  # Its memory is needed.
            solver = Factored(field, x, diagonal, matrix, tol)
        except MemoryError:
            return Iterative(field, x, matrix)
        except SingularError:
            if tol == TIGHTEST and len(x) > MOST_DENSE:
                raise
        if solver is not None and solver.error <= _WHITENED_ERROR:
            return solver
        if tol == TIGHTEST:
            break
        tol = max(
            tol / (_TIGHTER if solver is None else 3 * solver.error / _WHITENED_ERROR), TIGHTEST
        )
    if solver is None or len(x) <= MOST_DENSE:
        entries = field(x, x)
        entries[np.diag_indices(len(x))] += diagonal
        return Dense(field, x, entries)
    warnings.warn(
        "the covariance is so ill-conditioned that rounding may leave an error of "
        f"{solver.error**2 / 4:.1g} in the log-likelihood. Raise alpha, or add a WhiteKernel",
        AccuracyWarning,
        stacklevel=2,
    )
    return solver


def field_at(field: Any, targets: Any, x: Any, weights: Floats, tol: float | None) -> Floats:
    """Return field(targets, x) @ weights; without a tolerance, by plain sums."""
    if tol is not None:
        return evaluate(field, targets, x, weights, tol)
    step = 10 * _COLUMNS
    parts = (
        field(targets[first : first + step], x) @ weights for first in range(0, len(targets), step)
    )
    return np.concatenate([weights[:0], *parts])
