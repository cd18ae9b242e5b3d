"""Where a skeleton is valid."""

import numpy as np
from numpy.typing import ArrayLike

from sixlr import _core
from sixlr._inputs import Floats, as_points, as_reals, as_vector


def _frozen(values: Floats, name: str) -> Floats:
    if not np.isfinite(values).all():
        raise ValueError(f"{name} must be finite, but it holds NaN or infinity")
    values = values.copy()
    values.flags.writeable = False
    return values


class Box:
    """The points p with lo <= axes @ p <= hi. The rows of `axes` are orthonormal directions.

    Without `axes` they are the coordinate axes. Where lo[k] == hi[k], the box is flat.
    """

    def __init__(self, lo: ArrayLike, hi: ArrayLike, axes: ArrayLike | None = None) -> None:
        self.lo = _frozen(as_vector(lo, "lo"), "lo")
        self.hi = _frozen(as_vector(hi, "hi"), "hi")
        self.axes = None if axes is None else _frozen(as_reals(axes, "axes"), "axes")
        dim = len(self.lo)
        if dim == 0 or len(self.hi) != dim:
            raise ValueError(
                f"lo and hi must have one length above 0, not {dim} and {len(self.hi)}"
            )
        if (self.lo > self.hi).any():
            raise ValueError(f"lo must not be above hi, but they are {self.lo} and {self.hi}")
        if self.axes is not None and (
            self.axes.shape != (dim, dim)
            or abs(self.axes @ self.axes.T - np.eye(dim)).max() > 1e-12
        ):
            raise ValueError(f"axes must be a {dim} x {dim} matrix with rows orthonormal to 1e-12")

    def __repr__(self) -> str:
        axes = "" if self.axes is None else f", axes={self.axes.tolist()}"
        return f"Box({self.lo.tolist()}, {self.hi.tolist()}{axes})"


class Nodes:
    """Your own candidates. A weight is the share of the domain that its node stands for."""

    def __init__(self, points: ArrayLike, weights: ArrayLike | None = None) -> None:
        self.points = _frozen(as_points(points, "points"), "points")
        count = len(self.points)
        given = np.ones(count) if weights is None else as_vector(weights, "weights")
        self.weights = _frozen(given, "weights")
        if count == 0:
            raise ValueError("points must hold at least one node")
        if len(given) != count:
            raise ValueError(
                f"weights must hold a number for each of {count} nodes, not {len(given)}"
            )
        if (given < 0).any() or not given.any():
            raise ValueError("weights must not be negative, nor all zero")

    def __repr__(self) -> str:
        return f"<sixlr.Nodes: {len(self.points)} in {self.points.shape[1]}D>"


def as_domain(domain: object, name: str) -> tuple[_core.Box | tuple[Floats, Floats], Floats]:
    """Return the core's form of a domain, and a point or more inside it."""
    if isinstance(domain, Nodes):
        return (domain.points, domain.weights), domain.points
    if not isinstance(domain, Box):
        raise TypeError(f"{name} must be a sixlr.Box or sixlr.Nodes, not {type(domain).__name__}")
    inside = domain.lo + np.outer([0.3, 0.55, 0.8], domain.hi - domain.lo)
    if domain.axes is None:
        return _core.Box(domain.lo.tolist(), domain.hi.tolist(), []), inside
    axes = domain.axes.ravel().tolist()
    return _core.Box(domain.lo.tolist(), domain.hi.tolist(), axes), inside @ domain.axes
