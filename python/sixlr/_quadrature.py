"""Rows and columns that are integrals."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sixlr import _core
from sixlr._inputs import Floats, as_flag, as_indices, as_integer, as_points, as_vector


class Quadrature:
    """Unknowns that are weighted sums of points; it stands wherever X or Y does.

    Row i is the sum of w_q K(x_q, .) over q in offsets[i]:offsets[i + 1]. With normals it is the
    sum of w_q n_q . grad K(x_q, .), the gradient taken in this side's own variable. The arrays
    are copied.
    """

    def __init__(
        self,
        points: ArrayLike,
        weights: ArrayLike,
        offsets: ArrayLike,
        normals: ArrayLike | None = None,
    ) -> None:
        self._mesh: tuple[Any, ...] | None = None
        self._native = _core.Quadrature(
            as_points(points, "points"),
            as_vector(weights, "weights"),
            as_indices(offsets, "offsets", 1),
            None if normals is None else as_points(normals, "normals"),
        )

    @classmethod
    def from_triangles(
        cls, vertices: ArrayLike, faces: ArrayLike, order: int, derivative: bool = False
    ) -> "Quadrature":
        """Return one unknown per triangle, by a rule exact for polynomials of degree `order`.

        Orders 1 to 6 take 1, 3, 6, 6, 7 and 12 points. With `derivative`, the normals follow the
        right-hand rule around each face.
        """
        quadrature = cls.__new__(cls)
        mesh = (
            as_points(vertices, "vertices").copy(),
            as_indices(faces, "faces", 2).copy(),
            as_integer(order, "order", 1, 30),
            as_flag(derivative, "derivative"),
        )
        quadrature._mesh, quadrature._native = mesh, _core.Quadrature.from_triangles(*mesh)
        return quadrature

    @property
    def points(self) -> Floats:
        return self._native.points()

    @property
    def weights(self) -> Floats:
        return self._native.weights()[:, 0]

    @property
    def offsets(self) -> NDArray[np.int64]:
        return self._native.offsets()

    @property
    def normals(self) -> Floats | None:
        return self._native.normals()

    def __reduce__(self) -> tuple[Any, ...]:
        if self._mesh is not None:  # The triangles' extents are not among the four arrays.
            return Quadrature.from_triangles, self._mesh
        return Quadrature, (self.points, self.weights, self.offsets, self.normals)

    def __len__(self) -> int:
        return self._native.size()

    def __repr__(self) -> str:
        normals = "" if self.normals is None else ", with normals"
        return f"<sixlr.Quadrature: {len(self)} unknowns on {len(self.weights)} points{normals}>"


Side = ArrayLike | Quadrature
NativeSide = Floats | _core.Quadrature


def as_side(side: Side, name: str) -> NativeSide:
    return side._native if isinstance(side, Quadrature) else as_points(side, name)


def side_size(side: NativeSide) -> int:
    return side.size() if isinstance(side, _core.Quadrature) else len(side)


def side_points(side: NativeSide) -> Floats:
    return side.points() if isinstance(side, _core.Quadrature) else side


def warn_if_transposed(x: NativeSide, y: NativeSide) -> None:
    """Warn the builder's caller of a matrix too small to compress, in very many dimensions."""
    count, dim = max(side_size(x), side_size(y)), side_points(x).shape[1]
    if 0 < count <= 3 and dim >= 32:
        message = f"X has shape {(side_size(x), dim)}, and each row is one point: is it transposed?"
        warnings.warn(message, stacklevel=3)
