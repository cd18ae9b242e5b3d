"""What the regressor and the interpolator share: polynomials, and checks of their points."""

import itertools
import warnings

import numpy as np

from sixlr._inputs import Floats

SMALL = 1500
"""Up to this many points, dense algebra is quickest."""
MOST_DENSE = 15_000
"""Up to this many, it takes what is too ill-conditioned to compress, in a few GB."""
TIGHTEST = 1e-14


class Polynomials:
    """The monomials up to a degree, in coordinates that span [-1, 1] on the given points."""

    def __init__(self, points: Floats, degree: int) -> None:
        dim = points.shape[1]
        axes = itertools.chain.from_iterable(
            itertools.combinations_with_replacement(range(dim), n) for n in range(degree + 1)
        )
        counts = [np.bincount(np.array(some, int), minlength=dim) for some in axes]
        self.powers = np.array(counts, int).reshape(-1, dim)
        if len(points) < len(self.powers):
            raise ValueError(
                f"a polynomial of degree {degree} in {dim} dimensions needs at least "
                f"{len(self.powers)} points, but there are {len(points)}; lower the degree"
            )
        low, high = points.min(axis=0), points.max(axis=0)
        self._centre, self._scale = (low + high) / 2, np.where(high > low, (high - low) / 2, 1)
        if counts and np.linalg.matrix_rank(self(points)) < len(counts):
            raise np.linalg.LinAlgError(
                f"the points do not determine a polynomial of degree {degree}: they lie on one "
                "line, plane or other surface of that degree. Lower the degree"
            )

    def __call__(self, x: Floats, axis: int | None = None) -> Floats:
        """Return a column for each, or for its derivative along an axis."""
        unit, columns = (x - self._centre) / self._scale, np.empty((len(x), len(self.powers)))
        for k, powers in enumerate(self.powers):
            lowered = np.maximum(powers - (np.arange(len(powers)) == axis), 0)
            factor = 1 if axis is None else powers[axis] / self._scale[axis]
            columns[:, k] = factor * np.prod(unit**lowered, axis=1)
        return columns


def repeated_rows(points: Floats, noise: Floats, most: float = 0) -> list[int]:
    """Return two rows that are one point, and have no more noise than that; or none."""
    rows = np.flatnonzero(noise <= most)
    rows = rows[np.lexsort(points[rows].T)]
    same = np.flatnonzero((points[rows[1:]] == points[rows[:-1]]).all(axis=1))
    return rows[same[0] : same[0] + 2].tolist() if len(same) else []


def warn_of_dimension(points: Floats) -> None:
    """Warn the caller's caller."""
    if len(points) > SMALL and points.shape[1] > 3:
        warnings.warn(
            f"in {points.shape[1]} dimensions little will compress, unless the points lie near a "
            "surface of at most three: expect the time and the memory of dense algebra",
            RuntimeWarning,
            stacklevel=3,
        )
