"""Rows and columns that are integrals."""

import warnings
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sixlr import _core
from sixlr._inputs import Floats, as_choice, as_flag, as_indices, as_integer, as_points, as_vector
from sixlr._sparse import SparseLike, as_sparse, has_complex_entries, sparse_arrays


class Quadrature:
    """Unknowns that are weighted sums of points; it stands wherever X or Y does.

    Row i is the sum of w_q K(x_q, .) over q in offsets[i]:offsets[i + 1]. With normals it is the
    sum of w_q n_q . grad K(x_q, .), the gradient taken in this side's own variable. The arrays
    are copied. Points that several unknowns list are evaluated once in a block.

    The four attributes are this constructor's arguments for the same sums. It cannot give complex
    weights, weights per component, or values and gradients together; for those, `weights` and
    `normals` raise ValueError.
    """

    def __init__(
        self,
        points: ArrayLike,
        weights: ArrayLike,
        offsets: ArrayLike,
        normals: ArrayLike | None = None,
    ) -> None:
        self._recipe: tuple[Callable[..., Quadrature], tuple[Any, ...]] | None = None
        self._native = _core.Quadrature(
            as_points(points, "points"),
            as_vector(weights, "weights"),
            as_indices(offsets, "offsets", 1),
            None if normals is None else as_points(normals, "normals"),
        )

    @classmethod
    def from_matrix(
        cls, points: ArrayLike, values: SparseLike | None, gradients: SparseLike | None = None
    ) -> "Quadrature":
        """Return unknowns that share points, with sparse weights, real or complex.

        Row i is the sum of values[i, q] K(x_q, .), and of gradients[i, q * d + a] times the
        derivative along axis a, in this side's own variable. Weights are never conjugated.

        Args:
            points: (n, d).
            values: a row per unknown, and a column per point; or per point and component of the
                kernel, interleaved. None leaves only the gradients.
            gradients: a column per point and axis; or per point, component and axis.
        """
        places = as_points(points, "points").copy()
        given = as_sparse(values, "values"), as_sparse(gradients, "gradients")
        is_complex = has_complex_entries(*given)
        quadrature = cls.__new__(cls)
        quadrature._native = _core.Quadrature.from_matrix(
            places,
            sparse_arrays(given[0], "values", is_complex),
            sparse_arrays(given[1], "gradients", is_complex),
            is_complex,
        )
        copies = (None if matrix is None else matrix.copy() for matrix in given)
        quadrature._recipe = Quadrature.from_matrix, (places, *copies)
        return quadrature

    @classmethod
    def from_triangles(
        cls,
        vertices: ArrayLike,
        faces: ArrayLike,
        order: int,
        derivative: bool = False,
        basis: Literal["constant", "linear"] = "constant",
    ) -> "Quadrature":
        """Return one unknown per triangle, or with `basis="linear"` a hat function per vertex.

        The rule is exact for polynomials of degree `order`; orders 1 to 6 take 1, 3, 6, 6, 7 and 12
        points. With `derivative`, the normals follow the right-hand rule around each face.
        """
        mesh = (
            as_points(vertices, "vertices").copy(),
            as_indices(faces, "faces", 2).copy(),
            as_integer(order, "order", 1, 30),
            as_flag(derivative, "derivative"),
        )
        choice = as_choice(basis, "basis", ("constant", "linear"))
        quadrature = cls.__new__(cls)
        quadrature._native = _core.Quadrature.from_triangles(*mesh, choice)
        quadrature._recipe = Quadrature.from_triangles, (*mesh, basis)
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
        # The four arrays lack the triangles' extents, and cannot hold all weights.
        return self._recipe or (Quadrature, (self.points, self.weights, self.offsets, self.normals))

    def __len__(self) -> int:
        return self._native.size()

    def __repr__(self) -> str:
        normals = ", with normals" if self._native.has_derivatives() else ""
        return f"<sixlr.Quadrature: {len(self)} unknowns on {len(self.points)} points{normals}>"


Side = ArrayLike | Quadrature
NativeSide = Floats | _core.Quadrature


def as_side(side: Side, name: str) -> NativeSide:
    return side._native if isinstance(side, Quadrature) else as_points(side, name)


def side_size(side: NativeSide, components: int = 1) -> int:
    """Return its rows or columns, under a kernel with so many for each point."""
    if not isinstance(side, _core.Quadrature):
        return len(side) * components
    return side.size() * (1 if side.has_components() else components)


def has_complex_weights(*sides: NativeSide) -> bool:
    return any(isinstance(side, _core.Quadrature) and side.is_complex() for side in sides)


def side_points(side: NativeSide) -> Floats:
    return side.points() if isinstance(side, _core.Quadrature) else side


def warn_if_transposed(x: NativeSide, y: NativeSide) -> None:
    """Warn the builder's caller of a matrix too small to compress, in very many dimensions."""
    count, dim = max(side_size(x), side_size(y)), side_points(x).shape[1]
    if 0 < count <= 3 and dim >= 32:
        message = f"X has shape {(side_size(x), dim)}, and each row is one point: is it transposed?"
        warnings.warn(message, stacklevel=3)
