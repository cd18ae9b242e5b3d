"""Meshes, and dense boundary element matrices in NumPy and SciPy, independent of sixlr's core."""

import numpy as np
import scipy.sparse
import scipy.special
from references import reference

import sixlr
from sixlr import kernels

# Whether the rows, and the columns, take a normal derivative.
LAYERS = {
    "single": (False, False),
    "double": (False, True),
    "adjoint": (True, False),
    "hypersingular": (True, True),
}


def sheet(place, s, t=None):
    """Vertices and faces of the surface place(s, t) over a grid, with two triangles per cell."""
    t = s if t is None else t
    vertices = np.stack(place(*np.meshgrid(s, t, indexing="ij")), -1).reshape(-1, 3)
    number = np.arange(len(vertices)).reshape(len(s), len(t))
    a, b, c, d = number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]
    return vertices, np.stack([a, b, c, a, c, d], -1).reshape(-1, 3)


def torus_patch(start, cells=10, ticks=None):
    """A doubly curved piece of a torus, from the angle `start` to `start` + 0.6 around its axis."""

    def place(s, t):
        around, radius = start + 0.6 * s, 2 + 0.7 * np.cos(1.8 * t)
        return radius * np.cos(around), radius * np.sin(around), 0.7 * np.sin(1.8 * t)

    return sheet(place, np.linspace(0, 1, cells + 1) if ticks is None else ticks)


def plate(start, cells=10, folded=False):
    """A unit square in the plane z = 0, from x = `start`. If folded, half of it stands upright."""

    def place(s, t):
        flat = np.minimum(t, 0.5) if folded else t
        return start + s, flat, t - flat

    return sheet(place, np.linspace(0, 1, cells + 1))


def area_vectors(vertices, faces):
    a, b, c = vertices[faces].transpose(1, 0, 2)
    return np.cross(b - a, c - a) / 2


def areas(vertices, faces):
    return np.linalg.norm(area_vectors(vertices, faces), axis=1)


def centroids(vertices, faces):
    return vertices[faces].mean(axis=1)


def panels(mesh, derivative=False, order=2):
    return sixlr.Quadrature.from_triangles(*mesh, order, derivative)


def collocation(points, normals=None):
    """Values at the points, or with normals, derivatives there."""
    if normals is None:
        return points
    return sixlr.Quadrature(points, np.ones(len(points)), np.arange(len(points) + 1), normals)


def at_centroids(mesh, derivative=False):
    normals = area_vectors(*mesh) / areas(*mesh)[:, None]
    return collocation(centroids(*mesh), normals if derivative else None)


def ellipse_arc(start, derivative=False, segments=150, order=3):
    """Curved elements in 2D, from the angle `start` to `start` + 1, with `order` points each."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    angle = start + (np.arange(segments)[:, None] + (nodes + 1) / 2).ravel() / segments
    outward = np.c_[np.cos(angle), 2 * np.sin(angle)]
    speed = np.linalg.norm(outward, axis=1)
    return sixlr.Quadrature(
        np.c_[2 * np.cos(angle), np.sin(angle)],
        speed * np.tile(weights, segments) / (2 * segments),
        order * np.arange(segments + 1),
        outward / speed[:, None] if derivative else None,
    )


def slope_and_curvature(kernel, r):
    """The first two derivatives of the kernel with respect to r."""
    match kernel:
        case kernels.Laplace3D():
            return -1 / (4 * np.pi * r**2), 2 / (4 * np.pi * r**3)
        case kernels.Laplace2D():
            return -1 / (2 * np.pi * r), 1 / (2 * np.pi * r**2)
        case kernels.Helmholtz3D(k):
            value, rate = np.exp(1j * k * r) / (4 * np.pi * r), 1j * k - 1 / r
            return value * rate, value * (rate**2 + 1 / r**2)
        case kernels.Helmholtz2D(k):
            return tuple(0.25j * k**n * scipy.special.h1vp(0, k * r, n) for n in (1, 2))
    raise TypeError(kernel)


def _between_points(kernel, x, x_normals, y, y_normals):
    if x_normals is None and y_normals is None:
        return (reference(kernel) if isinstance(kernel, kernels.Kernel) else kernel)(x, y)
    d = x[:, None] - y
    r = np.sqrt(np.einsum("ijk,ijk->ij", d, d))
    slope, curvature = slope_and_curvature(kernel, r)
    # How fast r grows as each point moves along its normal.
    x_rate = 1 if x_normals is None else np.einsum("ijk,ik->ij", d, x_normals) / r
    y_rate = 1 if y_normals is None else -np.einsum("ijk,jk->ij", d, y_normals) / r
    if x_normals is None or y_normals is None:
        return slope * x_rate * y_rate
    return (curvature - slope / r) * x_rate * y_rate - slope / r * (x_normals @ y_normals.T)


def _unpack(side):
    """Points, normals, and the sparse matrix that sums values at the points into unknowns."""
    if not isinstance(side, sixlr.Quadrature):
        return side, None, scipy.sparse.identity(len(side), format="csr")
    count = len(side.points)
    arrays = (side.weights.copy(), np.arange(count), side.offsets.copy())
    return side.points, side.normals, scipy.sparse.csr_matrix(arrays, (len(side), count))


def assemble(kernel, rows, cols):
    """The dense matrix between two sides, each of them points or a Quadrature."""
    (x, x_normals, x_sums), (y, y_normals, y_sums) = _unpack(rows), _unpack(cols)
    values = _between_points(kernel, x, x_normals, y, y_normals)
    components = scipy.sparse.identity(len(values) // len(x))
    x_sums, y_sums = (scipy.sparse.kron(sums, components, "csr") for sums in (x_sums, y_sums))
    return (y_sums @ (x_sums @ values).T).T


def hoop(around, across=8):
    """A thin torus of radius 1 with square cells: many wavelengths across for few triangles."""

    def place(s, t):
        radius = 1 + across / around * np.cos(t)
        return radius * np.cos(s), radius * np.sin(s), across / around * np.sin(t)

    return sheet(place, *(np.linspace(0, 2 * np.pi, n + 1) for n in (around, across)))


def star(n, arms=5):
    """Points of a closed curve in the plane, about 8.7 long."""
    t = np.linspace(0, 2 * np.pi, n, endpoint=False)
    return np.c_[np.cos(t), np.sin(t)] * (1 + 0.3 * np.cos(arms * t))[:, None]


def graded_polygon(levels, even=8):
    """The nodes, weights and normals of Nyström's method on an L. Each side has `even` panels, and
    those at its ends are halved `levels` times toward the corners."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    start = np.array([[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2.0]])
    edges = np.roll(start, -1, axis=0) - start
    lengths = np.hypot(*edges.T)
    small = 2.0 ** -np.arange(1, levels + 1) / even
    breaks = np.unique(np.r_[small, np.linspace(0, 1, even + 1), 1 - small])
    widths = np.diff(breaks)[:, None]
    t = (breaks[:-1, None] + widths * (nodes + 1) / 2).ravel()
    points = (start[:, None] + t[:, None] * edges[:, None]).reshape(-1, 2)
    normals = (edges[:, ::-1] * [1, -1] / lengths[:, None]).repeat(len(t), axis=0)
    return points, np.outer(lengths, widths * weights / 2).ravel(), normals
