"""SciPy's RBFInterpolator, for many points. See docs/scattered.md."""

import warnings
from typing import Any

import numpy as np
import scipy.interpolate
import scipy.linalg
from numpy.typing import ArrayLike
from scipy.special import xlogy

from sixlr import _inputs, kernels
from sixlr._block import block
from sixlr._errors import AccuracyWarning, ConvergenceError, SingularError, ToleranceError
from sixlr._evaluate import evaluate
from sixlr._hierarchical import hierarchical
from sixlr._inputs import Array, Floats
from sixlr._scattered import (
    MOST_DENSE,
    SMALL,
    TIGHTEST,
    Polynomials,
    repeated_rows,
    warn_of_dimension,
)

__all__ = ["RBFInterpolator"]

# Each function of r, the least degree that makes it solvable, and whether its scale matters.
_KERNELS: dict[str, tuple[kernels.Kernel, int, bool]] = {
    "linear": (-kernels.InverseDistance(-1), 0, False),
    "thin_plate_spline": (kernels.Radial(lambda r: xlogy(r * r, r)), 1, False),
    "cubic": (kernels.InverseDistance(-3), 1, False),
    "quintic": (-kernels.InverseDistance(-5), 2, False),
    "multiquadric": (kernels.Radial(lambda r: -np.sqrt(1 + r * r)), 0, True),
    "inverse_multiquadric": (kernels.Radial(lambda r: 1 / np.sqrt(1 + r * r)), -1, True),
    "inverse_quadratic": (kernels.Radial(lambda r: 1 / (1 + r * r)), -1, True),
    "gaussian": (kernels.Gaussian(), -1, True),
}
_ERROR = 1e-6


def _finite(values: Array, name: str) -> Array:
    if not np.isfinite(values).all():
        row = np.argwhere(~np.isfinite(values))[0, 0]
        raise ValueError(f"{name} must be finite, but row {row} has NaN or infinity; leave it out")
    return values


def _as_points(points: ArrayLike, name: str, dim: int | None = None) -> Floats:
    array = _inputs.as_numbers(points, name)
    if array.ndim != 2 or array.dtype.kind == "c" or dim not in (None, array.shape[-1]):
        raise ValueError(
            f"{name} must be real, with a row for each point and {dim or 'a few'} columns, but it "
            f"has shape {array.shape}"
        )
    return _finite(np.array(array, float), name)


class RBFInterpolator:
    """Radial basis function interpolation, with the arguments and the results of SciPy's class.

    The time and the memory grow about in proportion to the points. The result is within 1e-6 of
    the exact interpolant, wherever rounding allows SciPy's to be.

    Args:
        y: an (n, dim) array of points.
        d: their values, of shape (n, ...). They may be complex.
        neighbors: if given, each value comes from so many points, by SciPy's own class.
        smoothing: a number, or one for each point. With 0 the result passes through the values.
        kernel: "linear", "thin_plate_spline", "cubic", "quintic", "multiquadric",
            "inverse_multiquadric", "inverse_quadratic" or "gaussian".
        epsilon: the factor on distances. The last four kernels need it.
        degree: of the added polynomial, or -1 for none. By default the least that the kernel
            needs, and at least 0.

    Warns:
        AccuracyWarning: the system is too ill-conditioned for that error.

    Raises:
        ValueError: a point or a value is not finite, or there are too few for the polynomial.
        numpy.linalg.LinAlgError: points repeat without smoothing, or do not determine the
            polynomial.
    """

    def __init__(
        self,
        y: ArrayLike,
        d: ArrayLike,
        neighbors: int | None = None,
        smoothing: ArrayLike = 0.0,
        kernel: str = "thin_plate_spline",
        epsilon: float | None = None,
        degree: int | None = None,
    ) -> None:
        self.y, values = _as_points(y, "y"), _inputs.as_numbers(d, "d")
        n = len(self.y)
        if n == 0 or values.shape[:1] != (n,):
            raise ValueError(
                f"y has {n} points, and d must have a row for each, not {values.shape}"
            )
        self.d, self.d_shape = _finite(values, "d").reshape(n, -1).copy(), values.shape[1:]
        self.d_dtype, self.neighbors = complex if values.dtype.kind == "c" else float, neighbors
        if np.shape(smoothing) not in ((), (n,)):
            raise ValueError(f"smoothing must be a number, or have shape ({n},)")
        self.smoothing = _finite(np.full(n, smoothing, float), "smoothing")
        self.kernel = kernel.lower() if isinstance(kernel, str) else kernel
        _inputs.as_choice(self.kernel, "kernel", tuple(_KERNELS))
        _, least, has_scale = _KERNELS[self.kernel]
        if epsilon is None and has_scale:
            raise ValueError(f"the kernel {self.kernel!r} needs epsilon, its factor on distances")
        self.epsilon = 1.0 if epsilon is None else _inputs.as_real(epsilon, "epsilon")
        degree = max(least, 0) if degree is None else _inputs.as_integer(degree, "degree", -1)
        if -1 < degree < least:
            message = f"with a degree below {least}, {self.kernel!r} may have no unique solution"
            warnings.warn(message, stacklevel=2)
        self._tail = Polynomials(self.y, degree)
        self.powers = self._tail.powers
        if rows := repeated_rows(self.y, self.smoothing):
            raise SingularError(
                f"rows {rows[0]} and {rows[1]} of y are the same point. Merge repeated points, or "
                "give them some smoothing"
            )
        if neighbors is not None:
            options = neighbors, self.smoothing, self.kernel, self.epsilon, degree
            self._local = scipy.interpolate.RBFInterpolator(self.y, values, *options)
            return
        warn_of_dimension(self.y)
        self._tol = TIGHTEST
        solution = self._solve()
        self._weights, self._coefficients = solution[:n], solution[n:]

    def _scaled(self, x: Floats) -> Floats:
        return np.asarray((x - self.y[0]) * self.epsilon)

    def _solve(self) -> Array:
        P, kernel = self._tail(self.y), _KERNELS[self.kernel][0]
        b = np.vstack([self.d, np.zeros((P.shape[1], self.d.shape[1]))])
        if len(P) > SMALL:
            try:
                solution, error = self._iterate(kernel, P, b)
                if error <= _ERROR / 3:
                    return solution
            except (ConvergenceError, SingularError, ToleranceError) as failure:
                if len(P) > MOST_DENSE:
                    raise SingularError(
                        f"the system is singular to rounding. {self._advice()}"
                    ) from failure
            if len(P) > MOST_DENSE:
                message = f"rounding leaves a relative error of {error:.0e}. {self._advice()}"
                warnings.warn(message, AccuracyWarning, stacklevel=3)
                return solution
        A = np.pad(kernel(self._scaled(self.y)), (0, P.shape[1]))
        A[: len(P), len(P) :], A[len(P) :, : len(P)] = P, P.T
        A[np.diag_indices(len(P))] += self.smoothing
        with warnings.catch_warnings():  # The weights may be far off, and their sums still right.
            warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)
            return np.asarray(scipy.linalg.solve(A.T, b, overwrite_a=True, assume_a="gen"))

    def _advice(self) -> str:
        remedy = "raise epsilon" if _KERNELS[self.kernel][2] else "take a rougher kernel"
        return f"Add smoothing, merge points that are very close, or {remedy}"

    def _iterate(self, kernel: kernels.Kernel, P: Floats, b: Array) -> tuple[Array, float]:
        """Return the solution, and its residual on some true rows.

        The weights cancel, so what a tolerance leaves in their sums shows only once they are known.
        """
        x, n = self._scaled(self.y), len(P)
        rows = np.random.default_rng(0).choice(n, 64, replace=False)
        sizes = np.linalg.norm(b, axis=0) * np.sqrt(len(rows) / n) + np.finfo(float).tiny

        def miss(solution: Array, wanted: Array) -> float:
            sums = evaluate(kernel, x[rows], x, solution[:n], TIGHTEST) + P[rows] @ solution[n:]
            sums += self.smoothing[rows, None] * solution[rows]
            return float(np.max(np.linalg.norm(sums - wanted[rows], axis=0) / sizes))

        # A smoother kernel's weights cancel more, and its errors grow between the points.
        self._tol, goal = (1e-8, _ERROR / 8) if self.kernel == "linear" else (1e-10, _ERROR / 30)
        solution = np.zeros_like(b)
        while True:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", AccuracyWarning)
                K = hierarchical(kernel, x, tol=self._tol, diagonal=self.smoothing)
                A = block([[K, P], [P.T, None]]) if P.shape[1] else K
                solution = A.solve(b, 1e-4, x0=solution)
                compression = miss(solution, A @ solution)
                if compression <= goal or self._tol == TIGHTEST:
                    solution = A.solve(b, min(max(compression, goal), 1e-4), x0=solution)
                    return solution, miss(solution, b)
            self._tol = max(self._tol * goal / (3 * compression), TIGHTEST)

    def __call__(self, x: ArrayLike) -> Array:
        """Return the values at an (m, dim) array of points, with shape (m, ...)."""
        x = _as_points(x, "x", self.y.shape[1])
        if self.neighbors is not None:
            return np.asarray(self._local(x))
        values = self._sums(x, gradient=False) + self._tail(x) @ self._coefficients
        return np.asarray(values.reshape(len(x), *self.d_shape))

    def gradient(self, x: ArrayLike) -> Array:
        """Return the derivatives there, with the axis last.

        At a point of the data, "linear" has a kink, and that point's own term counts as 0.
        """
        x = _as_points(x, "x", dim := self.y.shape[1])
        if self.neighbors is not None:
            raise ValueError("with neighbors the interpolant jumps, and so has no gradient")
        tails = [self._tail(x, axis) @ self._coefficients for axis in range(dim)]
        slopes = self.epsilon * self._sums(x, gradient=True)[1] + np.stack(tails, axis=-1)
        return np.asarray(slopes.reshape(len(x), *self.d_shape, dim))

    def _sums(self, x: Floats, gradient: Any) -> Any:
        sides = self._scaled(x), self._scaled(self.y)
        return evaluate(
            _KERNELS[self.kernel][0], *sides, self._weights, self._tol, gradient=gradient
        )
