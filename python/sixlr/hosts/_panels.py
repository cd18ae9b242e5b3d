"""Parts of capytaine's meshes, in the form that its Green function reads."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from capytaine import Mesh
from capytaine.bem.engines import check_if_nan_in_matrix
from scipy.spatial import KDTree

from sixlr._inputs import Array

BATCH = 32  # Panels or points in one call, where a matrix is gone through in parts.

Product = Callable[[Array], Array]
SINGLE, DOUBLE = 0, 1  # The layers S and K, in the order in which capytaine returns them.


def checked(values: Array) -> Array:
    """Raise capytaine's own error for an entry that is not a number."""
    check_if_nan_in_matrix([values])
    return values


class Targets(NamedTuple):
    """Where a field is taken, and the directions of its derivative there."""

    faces_centers: Array
    faces_normals: Array

    @property
    def nb_faces(self) -> int:
        return len(self.faces_centers)

    def take(self, chosen: Array) -> "Targets":
        return Targets(self.faces_centers[chosen], self.faces_normals[chosen])

    def with_images(self, mirrors: tuple[float, ...]) -> "Targets":
        """Append the reflections in the horizontal planes at these heights."""
        points, normals = self
        return Targets(
            np.vstack([points, *(points * (1, 1, -1) + (0, 0, 2 * z) for z in mirrors)]),
            np.vstack([normals, *(normals * (1, 1, -1) for _ in mirrors)]),
        )


class Panels(NamedTuple):
    """Source panels. Taking some costs microseconds, where making a mesh costs milliseconds."""

    faces_centers: Array
    faces_normals: Array
    faces_areas: Array
    faces_radiuses: Array
    faces: Array
    quadrature_points: tuple[Array, Array]
    vertices: Array

    @classmethod
    def of(cls, mesh: Any) -> "Panels":
        # A symmetric mesh's faces do not index its vertices until it is merged, which is slow.
        whole = mesh if isinstance(mesh, Mesh) else mesh.merged()
        panels = cls(*(getattr(whole, name) for name in cls._fields))
        return panels._replace(vertices=np.asfortranarray(whole.vertices))  # Or each call copies.

    @property
    def nb_faces(self) -> int:
        return len(self.faces)

    @property
    def targets(self) -> Targets:
        return Targets(self.faces_centers, self.faces_normals)

    def locate(self, points: Array) -> tuple[Array, Array]:
        """Return each point's nearest panel, and whether it is its centre, but for rounding."""
        distance, nearest = KDTree(self.faces_centers).query(points)
        return nearest, distance < 1e-5 * self.faces_radiuses[nearest]

    def take(self, chosen: Array) -> "Panels":
        points, weights = self.quadrature_points
        return Panels(
            self.faces_centers[chosen],
            self.faces_normals[chosen],
            self.faces_areas[chosen],
            self.faces_radiuses[chosen],
            self.faces[chosen],
            (points[chosen], weights[chosen]),
            self.vertices,
        )


def batches(count: int) -> list[Array]:
    return np.array_split(np.arange(count), count // BATCH + 1)


def groups(points: Array, count: int) -> list[Array]:
    """Split the points' numbers into at most `count` groups, by halving the most spread one."""
    parts, spreads = [np.arange(len(points))], [1.0]
    while len(parts) < count and max(spreads) > 0:
        widest = spreads.index(max(spreads))
        part = parts.pop(widest)
        del spreads[widest]
        along = points[part, np.ptp(points[part], axis=0).argmax()]
        is_low = along < (along.min() + along.max()) / 2
        halves = [half for half in (part[is_low], part[~is_low]) if len(half)]
        parts += halves
        spreads += [(len(halves) - 1) * len(h) * np.ptp(points[h], axis=0).max() for h in halves]
    return parts
