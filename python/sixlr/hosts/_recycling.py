"""An iteration for right-hand sides that come one at a time."""

import numpy as np

from sixlr import ConvergenceError
from sixlr._inputs import Array
from sixlr.hosts._panels import Product

_TOL = 1e-7  # Damping can be 1e-4 of the force that it is part of.
_DIRECTIONS = 500  # They take 16 kB a panel, and are dropped when full.
_CYCLES = 10


class RecyclingSolver:
    """Minimises each residual over the directions of all solves so far, and adds more as needed.

    It is GCR, but where a step gains little, the next direction is the last image, as in Arnoldi's
    process. That keeps the directions independent.
    """

    def __init__(self, product: Product, size: int) -> None:
        self._product, self._count = product, 0
        # The images of the directions are orthonormal. Rows take no memory until they are used.
        self._directions, self._images = np.empty((2, _DIRECTIONS, size), complex)

    def _add(self, direction: Array) -> Array:
        """Append a direction, and return the new part of its image."""
        image = self._product(direction)
        directions, images = self._directions[: self._count], self._images[: self._count]
        overlap = np.zeros(self._count, complex)
        for _ in range(2):
            more = (images @ image.conj()).conj()
            image, overlap = image - more @ images, overlap + more
        norm = np.linalg.norm(image)
        self._directions[self._count] = (direction - overlap @ directions) / norm
        self._images[self._count] = image = image / norm
        self._count += 1
        return np.asarray(image)

    def solve(self, b: Array) -> Array:
        x, r, size = np.zeros(len(b), complex), b.astype(complex), np.linalg.norm(b)
        for _ in range(_CYCLES):
            weights = (self._images[: self._count] @ r.conj()).conj()
            rest = direction = r - weights @ self._images[: self._count]
            while np.linalg.norm(rest) > _TOL * size and self._count < _DIRECTIONS:
                image = self._add(direction)
                weights = np.append(weights, np.vdot(image, rest))
                stalls = abs(weights[-1]) < 0.5 * np.linalg.norm(rest)
                rest = rest - weights[-1] * image
                direction = image if stalls else rest
            x += weights @ self._directions[: self._count]
            r = b - self._product(x)
            if np.linalg.norm(r) <= 2 * _TOL * size:
                return x
            self._count = 0
        residual = float(np.linalg.norm(r) / size)
        raise ConvergenceError(
            f"the iteration stalled at a residual of {residual:.1e}, so the problem is nearly "
            "singular; remove overlapping panels, or at an irregular frequency give the body a lid",
            residual,
        )
