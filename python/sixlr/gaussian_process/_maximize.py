"""The default optimizer for large data.

Amplitudes and lengths form a long ridge. L-BFGS takes many small steps along it, whose gains are
below the values' errors. So this takes Newton's steps in a trust region, with the average
information for the Hessian (Gilmour, Thompson and Cullis, 1995).
"""

import warnings
from collections.abc import Callable

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from sixlr._inputs import Floats

_LEAST_GAIN = 0.003
"""About the error of a log-likelihood from compressed factors."""
_MOST_STEPS = 200

Derivatives = Callable[[Floats], tuple[float, Floats, Floats]]
"""From parameters to the log-likelihood, its gradient, and the information matrix."""


def _damped_step(slope: Floats, curvature: Floats, is_free: Floats, radius: float) -> Floats:
    """Return Levenberg's, with no entry above the radius."""
    values, vectors = np.linalg.eigh(curvature * np.outer(is_free, is_free))
    parts, damping = (slope * is_free) @ vectors, _LEAST_GAIN
    while abs(step := vectors @ (parts / (np.maximum(values, 0) + damping))).max() > radius:
        damping *= 2
    return np.asarray(step * is_free)


def _with_secant(curvature: Floats, step: Floats, fall: Floats) -> Floats:
    """Return the BFGS update. The information is the Hessian only if the model fits the data."""
    image = curvature @ step
    if not min(step @ fall, step @ image) > 0:
        return curvature
    change = np.outer(fall, fall) / (step @ fall) - np.outer(image, image) / (step @ image)
    return np.asarray(curvature + change)


def maximize(derivatives: Derivatives, start: Floats, bounds: Floats) -> tuple[Floats, float]:
    """Return the best parameters within the bounds, and their log-likelihood."""
    theta, radius = np.clip(start, *bounds.T), 1.0
    value, slope, curvature = derivatives(theta)
    for _ in range(_MOST_STEPS):
        is_free = np.where(slope > 0, theta < bounds[:, 1], theta > bounds[:, 0])
        step = _damped_step(slope, curvature, is_free, radius)
        if (gain := slope @ step / 2) <= _LEAST_GAIN:
            return theta, value
        moved = np.clip(theta + step, *bounds.T)
        new_value, new_slope, information = derivatives(moved)
        secant = moved - theta, slope - new_slope
        has_overshot = -np.inf < new_value < value + gain / 2
        if new_value > value:
            theta, value, slope, curvature = moved, new_value, new_slope, information
            radius = min(2 * radius, 1)
        else:
            radius = abs(step).max() / 2
        if has_overshot:
            curvature = _with_secant(curvature, *secant)
    message = f"the likelihood still rose after {_MOST_STEPS} steps; narrow the kernel's bounds"
    warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return theta, value
