"""The problems that every library is given. Each process makes the same points from these."""

import math
from dataclasses import dataclass
from pathlib import Path

import measure
import numpy as np
from measure import Array, Measurement

Stages = dict[str, Measurement]
"""What a runner returns: the cost of each piece of work that it did on a problem, by name."""

MANY_VECTORS = 16


class Unavailable(Exception):
    """A library is not installed, or its driver does not compile."""


@dataclass(frozen=True)
class Problem:
    n: int
    """Points a side."""
    tol: float


@dataclass(frozen=True)
class Block(Problem):
    """Random points in [0,1]³ and in [2,3]×[0,1]², for each of `count` blocks."""

    count: int = 1

    def points(self) -> tuple[Array, Array]:
        """Return the rows' and the columns' points, one block after the other."""
        x, y = np.random.default_rng(0).random((2, self.count * self.n, 3))
        y[:, 0] += 2
        return x, y


class GridBlock(Block):
    """Square grids on [0,1]² and [2,3]²."""

    def points(self) -> tuple[Array, Array]:
        return measure.square_grids(math.isqrt(self.n))


class Sphere(Problem):
    """The whole matrix of 1/r on the unit sphere."""


@dataclass(frozen=True)
class Cube(Problem):
    """The whole matrix on random points of the unit cube: of 1/r, or of Matérn 3/2."""

    length: float | None = None


class Forces(Problem):
    """The potential of 1/r and its gradient, at random points of the unit cube."""


class System(Problem):
    """That matrix, made positive definite by its diagonal, and one right-hand side."""

    @property
    def diagonal(self) -> float:
        return 4 * math.sqrt(self.n)


@dataclass(frozen=True)
class Waves(Problem):
    """The whole Helmholtz matrix on the unit sphere, or on a mesh that is refined for the waves."""

    wavenumber: float
    mesh: Path | None = None

    def points(self) -> Array:
        if self.mesh is None:
            return measure.sphere(self.n)
        return measure.wave_mesh(self.mesh, self.wavenumber / math.pi)


@dataclass(frozen=True)
class Likelihood(Problem):
    """A Gaussian process on random points of the unit cube."""

    dim: int
