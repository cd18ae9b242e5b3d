"""The log-likelihood's gradient, for a covariance with compressed factors.

A difference of two such likelihoods would be wrong, since each factorization picks its own
skeletons. So the determinant's part comes from a replay of one factorization, and the data's part
from products with the kernel.
"""

from functools import cached_property
from typing import Any

import numpy as np

from sixlr._evaluate import evaluate
from sixlr._inputs import Floats
from sixlr._scattered import TIGHTEST
from sixlr.gaussian_process._covariance import Covariance
from sixlr.gaussian_process._solvers import Factored


class Slopes:
    def __init__(self, kernel: Any, alpha: Floats, solver: Factored) -> None:
        self._kernel, self._alpha, self._solver, self._x = kernel, alpha, solver, solver.x
        self._own = Covariance(kernel, self._x.shape[1])
        # Two-sided. Rounding in the products is divided by it, but only a formula is known not to
        # oscillate.
        self._step = 1e-3 if self._own.is_formula else 1e-4
        # A smaller change of the diagonal would be lost to rounding.
        self._least = 1e-6 * (variance := float(kernel.diag(self._x).max()))
        # One-sided. It balances the curvature against rounding in the pivots.
        ratio = variance / max(solver.diagonal.min(), self._least)
        self._replay_step = max(np.sqrt(8 * np.finfo(float).eps * ratio), 1e-6)

    def _moved(self, parameter: int, step: float) -> Covariance:
        theta = self._kernel.theta + step * (np.arange(self._kernel.n_dims) == parameter)
        return Covariance(self._kernel.clone_with_theta(theta), self._x.shape[1])

    @cached_property
    def _start(self) -> float:
        if self._own.is_formula:
            return self._solver.log_determinant()
        return self._solver.replayed(self._own.field, self._solver.diagonal)

    def _change(self, field: Any, diagonal: Floats) -> float:
        return (self._solver.replayed(field, diagonal) - self._start) / self._replay_step

    def _weighted_trace(self, weights: Floats) -> float:
        """Return the trace of A⁻¹ times a diagonal matrix."""
        size = np.max(abs(weights) / np.maximum(self._solver.diagonal, self._least))
        if size == 0:
            return 0.0
        return float(
            size
            * self._change(
                self._own.field, self._solver.diagonal + self._replay_step / size * weights
            )
        )

    @cached_property
    def _trace(self) -> float:
        return self._weighted_trace(np.ones(len(self._x)))

    def _growth(self, up: Covariance, down: Covariance) -> float | None:
        """Return the rate at which the field grows, if it keeps its shape."""
        if not self._own.is_stationary:
            return None
        reaches = np.ptp(self._x, axis=0) * np.geomspace(1e-6, 1, 60)[:, None]
        own, more, less = (c.field(reaches, 0 * reaches[:1])[:, 0] for c in (self._own, up, down))
        rate = np.log(more[0] / less[0]) / (2 * self._step) if own[0] > 0 else 0.0
        grown = own * np.exp(rate * self._step)
        return float(rate) if np.allclose(more, grown, 1e-12, 0) else None

    def _difference(self, up: Covariance, down: Covariance, vectors: Floats) -> Floats:
        x = self._x
        if self._own.is_formula:  # Then the difference itself can be compressed.
            return evaluate(
                up.field - down.field, x, x, vectors, max(self._solver.tol / 100, 1e-10)
            )
        more, less = (evaluate(c.field, x, x, vectors, 10 * TIGHTEST) for c in (up, down))
        return np.asarray(more - less)

    def of(
        self, parameter: int, vectors: Floats, count: int, on_features: Floats
    ) -> tuple[float, Floats]:
        """Return the derivative of (Σ vᵀ A v - count log det A) / 2 + Σ on_features ∘ U, and that
        of A + U Uᵀ times the first `count` vectors."""
        x, diagonal = self._x, self._solver.diagonal
        up, down = (self._moved(parameter, sign * self._step) for sign in (1, -1))
        noise = (up.noise(x) - down.noise(x)) / (2 * np.sinh(self._step))
        features = (up.features(x) - down.features(x)) / (2 * self._step)
        if (rate := self._growth(up, down)) is not None:
            # Then A changes by a multiple of itself, and a diagonal.
            noise -= rate * diagonal
            image = rate * (self._solver.matrix @ vectors) if rate else 0 * vectors
            is_even = np.ptp(noise) == 0 and noise[0] != 0
            trace = rate * len(x) + (
                noise[0] * self._trace if is_even else self._weighted_trace(noise)
            )
        else:
            image = self._difference(up, down, vectors) / (2 * self._step)
            near = self._moved(parameter, self._replay_step)
            trace = self._change(near.field, near.noise(x) + self._alpha)
        image = image + noise[:, None] * vectors
        of_features = np.sum(on_features[:, : features.shape[1]] * features)
        U, weights = self._own.features(x), vectors[:, :count]
        change = image[:, :count] + features @ (U.T @ weights) + U @ (features.T @ weights)
        return float((np.sum(vectors * image) - count * trace) / 2 + of_features), change
