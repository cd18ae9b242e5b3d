"""A Gaussian process that is conditioned on data, for one set of parameters."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg

from sixlr._errors import SingularError
from sixlr._inputs import Floats
from sixlr._scattered import SMALL, TIGHTEST, Polynomials
from sixlr.gaussian_process._covariance import Covariance
from sixlr.gaussian_process._slopes import Slopes
from sixlr.gaussian_process._solvers import Dense, Factored, Solver, checked_solver, field_at


class _Whole:
    """A small covariance is not taken apart."""

    def __init__(self, kernel: Any) -> None:
        self.field = kernel

    def features(self, x: Any) -> Floats:
        return np.empty((len(x), 0))


class _LowRank:
    """Woodbury's formula for A + U Uᵀ. The last `free` columns are a trend, with a flat prior."""

    def __init__(self, solve: Callable[[Floats], Floats], U: Floats, free: int, y: Floats) -> None:
        self.images, solved = np.split(solve(np.hstack([U, y])), [U.shape[1]], axis=1)
        precision = np.diag(np.arange(U.shape[1]) < U.shape[1] - free) + U.T @ self.images
        self.root = np.linalg.cholesky((precision + precision.T) / 2)
        self.weights, self.coefficients = self.fit(y, solved)
        # Harville's normalisation, which does not depend on the trend's basis.
        trend = U[:, U.shape[1] - free :]
        extra = 2 * np.log(self.root.diagonal()).sum() - np.linalg.slogdet(trend.T @ trend)[1]
        self._constant = extra + (len(y) - free) * np.log(2 * np.pi)
        self._misfit = float(np.sum(y * self.weights))

    def whiten(self, rows: Floats) -> Floats:
        return np.asarray(np.linalg.solve(self.root, rows.T).T)

    def fit(self, y: Floats, solved: Floats) -> tuple[Floats, Floats]:
        """Return the weights on the field and the coefficients on U, from y and A⁻¹ y."""
        coefficients = np.linalg.solve(self.root.T, self.whiten(y.T @ self.images).T)
        return solved - self.images @ coefficients, np.asarray(coefficients)

    def log_likelihood(self, log_determinant: float) -> float:
        return float(
            -(self._misfit + self.weights.shape[1] * (log_determinant + self._constant)) / 2
        )


class Posterior:
    """y has a column for each target. Raises LinAlgError unless the covariance is definite."""

    def __init__(
        self, kernel: Any, x: Any, y: Floats, alpha: Floats, trend: Polynomials | None
    ) -> None:
        self.kernel, self.x, self.y, self.alpha, self.trend = kernel, x, y, alpha, trend
        self.is_small = len(x) <= SMALL or not kernel.requires_vector_input
        self.low_rank = _LowRank(
            self.solver.solve, self._columns(x), len(trend.powers) if trend else 0, y
        )
        self._tol = (
            None
            if isinstance(self.solver, Dense)
            else max(getattr(self.solver, "tol", 1e-8) / 100, TIGHTEST)
        )

    def __getstate__(self) -> dict[str, Any]:
        """The factors are large, and are made again if they are needed."""
        return {k: v for k, v in vars(self).items() if k not in ("solver", "covariance")}

    @cached_property
    def covariance(self) -> Any:
        return _Whole(self.kernel) if self.is_small else Covariance(self.kernel, self.x.shape[1])

    @cached_property
    def solver(self) -> Solver:
        if self.is_small:
            return Dense(self.kernel, self.x, self.kernel(self.x) + np.diag(self.alpha))
        return checked_solver(
            self.covariance.field, self.x, self.covariance.noise(self.x) + self.alpha
        )

    def _columns(self, x: Any) -> Floats:
        return np.hstack([self.covariance.features(x), *([self.trend(x)] if self.trend else [])])

    def log_likelihood(self) -> float:
        return self.low_rank.log_likelihood(self.solver.log_determinant())

    def derivatives(self) -> tuple[Floats, Floats]:
        """Return the log-likelihood's gradient, and the average information.

        Both are in the logarithms of the kernel's parameters.
        """
        gradient, images = self._slopes()
        columns = images.reshape(len(self.x), -1)
        solved = (
            self.low_rank.fit(columns, self.solver.solve(columns))[0] if columns.size else columns
        )
        return gradient, np.einsum("ijk,ijl->kl", images, solved.reshape(images.shape)) / 2

    def _slopes(self) -> tuple[Floats, Floats]:
        """Return the gradient, and the covariance's derivatives times the weights."""
        part = self.low_rank
        spread, count = part.whiten(part.images), self.y.shape[1]
        if isinstance(self.solver, Factored):
            slopes = Slopes(self.kernel, self.alpha, self.solver)
            vectors = np.hstack([part.weights, np.sqrt(count) * spread])
            # The inverse times U's columns, but for the trend's, which have no parameters.
            images = np.linalg.solve(part.root.T, spread.T).T
            on_features = part.weights @ part.coefficients.T - count * images
            gradient = np.empty(self.kernel.n_dims)
            changes = np.empty((*self.y.shape, len(gradient)))
            for j in range(len(gradient)):
                gradient[j], changes[..., j] = slopes.of(j, vectors, count, on_features)
            return gradient, changes
        white = self.solver.whiten(np.eye(len(self.x)))
        inner = part.weights @ part.weights.T - count * (white.T @ white - spread @ spread.T)
        entries = self.kernel(self.x, eval_gradient=True)[1]
        return np.tensordot(inner, entries) / 2, part.weights.T @ entries

    def _field(self, targets: Any, weights: Floats) -> Floats:
        return field_at(self.covariance.field, targets, self.x, weights, self._tol)

    def mean(self, targets: Any, y: Floats | None = None) -> Floats:
        """Return the prediction from the data, or from other values at their points."""
        part = self.low_rank
        weights, coefficients = (
            (part.weights, part.coefficients) if y is None else part.fit(y, self.solver.solve(y))
        )
        return self._field(targets, weights) + self._columns(targets) @ coefficients

    def _spread(self, targets: Any) -> Floats:
        """Return the factor of what the uncertain coefficients add to the covariance."""
        columns = self._columns(targets)
        if columns.shape[1]:
            columns = columns - self._field(targets, self.low_rank.images)
        return self.low_rank.whiten(columns)

    def variance(self, targets: Any) -> Floats:
        features, spread = self.covariance.features(targets), self._spread(targets)
        prior = self.kernel.diag(targets) - np.sum(features**2, axis=1) + np.sum(spread**2, axis=1)
        return np.asarray(np.maximum(prior - self.solver.explained(targets, prior), 0))

    def joint_covariance(self, targets: Any) -> Floats:
        features, spread = self.covariance.features(targets), self._spread(targets)
        white = self.solver.whiten(self.covariance.field(self.x, targets))
        return np.asarray(
            self.kernel(targets) - features @ features.T + spread @ spread.T - white.T @ white
        )

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Return the means and the variances (Dubrule, "Cross validation of kriging")."""
        part = self.low_rank
        precision = self.solver.inverse_diagonal() - np.sum(part.whiten(part.images) ** 2, axis=1)
        return self.y - part.weights / precision[:, None], np.maximum(1 / precision - self.alpha, 0)

    def deviations(self, targets: Floats, count: int, rng: Any) -> Floats:
        """Return samples less the mean. By Matheron's rule, each is the error of predicting a
        sample of the prior."""
        least = self.variance(targets[:: len(targets) // 64 + 1]).min()
        extra = np.r_[self.alpha, np.full(len(targets), 1e-3 * least)]
        prior = prior_samples(self.kernel, np.vstack([self.x, targets]), extra, count, rng)
        return prior[len(self.x) :] - self.mean(targets, prior[: len(self.x)])


def prior_samples(kernel: Any, x: Floats, extra: Floats, count: int, rng: Any) -> Floats:
    """Return a column for each. `extra` is added to the variances, so that they have a root."""
    covariance = Covariance(kernel, x.shape[1])
    diagonal = covariance.noise(x) + np.maximum(extra, 1e-12 * np.sqrt(len(x)) * kernel.diag(x))
    try:
        root = checked_solver(covariance.field, x, diagonal).root
    except scipy.linalg.LinAlgError as error:
        raise SingularError(f"{kernel} is not positive definite on these points") from error
    features = covariance.features(x)
    white = rng.standard_normal((len(x) + features.shape[1], count))
    return np.asarray(root @ white[: len(x)] + features @ white[len(x) :])
