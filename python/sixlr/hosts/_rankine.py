"""The part of capytaine's matrices that no frequency changes: -1/(4πr), also at mirror images."""

from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.spatial import KDTree

from sixlr import Hierarchical, Quadrature, hierarchical, kernels
from sixlr._inputs import Array
from sixlr.hosts._panels import BATCH, DOUBLE, Panels, Targets, checked, groups

_TOL = 1e-5  # This part is the largest, and is built once for a whole sweep.
_REACH = 7  # capytaine integrates a panel exactly within so many radii, and by its centre beyond.


def exact(green: Any, targets: Targets, panels: Panels, adjoint: bool) -> Array:
    """Return capytaine's S and K, without the jump. K is not a number on a panel's edge."""
    S = np.zeros((targets.nb_faces, panels.nb_faces), complex, order="F")
    K = np.zeros((1, *S.shape), complex, order="F")
    # `evaluate_rankine_only` would refuse a point on the waterline, where S is fine.
    green.fortran_core.matrices.add_rankine_term_only(
        targets.faces_centers,
        (targets if adjoint else panels).faces_normals,
        panels.vertices,
        panels.faces + 1,
        panels.faces_centers,
        panels.faces_normals,
        panels.faces_areas,
        panels.faces_radiuses,
        *panels.quadrature_points,
        adjoint,
        S,
        K,
    )
    return np.array([S.real, K[0].real])


def _corrections(
    green: Any, targets: Targets, points: Array, panels: Panels, adjoint: bool
) -> tuple[Array, Array, Array]:
    """Return rows, columns and `exact` less the point sources at `points`, near each panel."""
    tree, found = KDTree(points), []
    for cols in groups(panels.faces_centers, panels.nb_faces // BATCH + 1):
        some = panels.take(cols)
        balls = tree.query_ball_point(some.faces_centers, (_REACH + 1e-3) * some.faces_radiuses)
        near = np.concatenate(balls).astype(int)
        j = np.repeat(np.arange(len(cols)), [len(ball) for ball in balls])
        offsets = points[near] - some.faces_centers[j]
        r = np.linalg.norm(offsets, axis=1)
        r[r == 0] = np.inf
        single = some.faces_areas[j] / (4 * np.pi * r)
        normals = -targets.faces_normals[near] if adjoint else some.faces_normals[j]
        values = np.array([single, single * (offsets * normals).sum(axis=1) / r**2])
        if len(near):
            rows, i = np.unique(near, return_inverse=True)
            values += exact(green, targets.take(rows), some, adjoint)[:, i, j]
        found.append((near, cols[j], values))
    i, j, values = (np.concatenate(each, axis=-1) for each in zip(*found, strict=True))
    return i, j, values


def compress(
    green: Any, targets: Targets, panels: Panels, adjoint: bool, layers: list[int]
) -> list[Hierarchical]:
    """Return these layers of `exact` as real operators: point sources, with sparse corrections."""
    # A target within rounding of a centre would get a huge entry, which no correction can cancel.
    centres = panels.faces_centers
    nearest, is_centre = panels.locate(targets.faces_centers)
    points = np.where(is_centre[:, None], centres[nearest], targets.faces_centers)
    i, j, values = _corrections(green, targets, points, panels, adjoint)
    m, n = len(points), len(centres)

    def build(layer: int) -> Hierarchical:
        at_x = targets.faces_normals if layer == DOUBLE and adjoint else None
        at_y = panels.faces_normals if layer == DOUBLE and not adjoint else None
        x = Quadrature(points, np.ones(m), np.arange(m + 1), at_x)
        y = Quadrature(centres, -panels.faces_areas, np.arange(n + 1), at_y)
        correction = sparse.csr_array((checked(values[layer]), (i, j)), (m, n))
        return hierarchical(kernels.Laplace3D(), x, y, _TOL, correction=correction)

    return [build(layer) for layer in layers]
